{{/*
A Deployment, up to its pod's spec, which the caller goes on with. It takes a dict of root, name,
component, options and spreadOver.
*/}}
{{- define "keyloom.deployment" -}}
{{- $selector := include "keyloom.selector" (list .root .name) | fromYaml -}}
{{- $annotations := deepCopy (.options.deploymentAnnotations | default dict) -}}
{{- if include "keyloom.isSeparated" .root }}{{ $_ := set $annotations "keyloom/separate-roles" "true" }}{{ end -}}
{{- $replicas := .options.replicas -}}
{{- if .options.autoscaling.enabled -}}
{{- $replicas = include "keyloom.replicasToKeep" . -}}
{{- if $replicas }}{{ $_ := set $annotations "keyloom/keeps-replicas" "true" }}{{ end -}}
{{- end -}}
{{- $spread := list -}}
{{- range .spreadOver -}}
{{- $spread = append $spread (dict "maxSkew" 1 "topologyKey" . "whenUnsatisfiable" "ScheduleAnyway") -}}
{{- end -}}
apiVersion: apps/v1
kind: Deployment
metadata:
  {{- $labels := dict "app.kubernetes.io/component" .component }}
  {{- include "keyloom.metadata" (dict "root" .root "name" .name "labels" $labels "annotations" $annotations) | nindent 2 }}
spec:
  {{- with $replicas }}
  replicas: {{ . }}
  {{- end }}
  selector:
    matchLabels: {{- toYaml $selector | nindent 6 }}
  strategy:
    rollingUpdate: { maxUnavailable: 0, maxSurge: 1 }
  template:
    metadata: {{- include "keyloom.podMetadata" . | nindent 6 }}
    spec:
      topologySpreadConstraints:
        {{- range .options.topologySpreadConstraints | default $spread }}
        - {{ set (deepCopy .) "labelSelector" (.labelSelector | default (dict "matchLabels" $selector)) | toJson }}
        {{- end }}
{{- end }}

{{/*
An autoscaled Deployment names no count. But if Helm stops naming a count that it has set, Kubernetes
falls back to one replica. So from the moment that autoscaling is switched on, Helm repeats the live
count. With server-side apply it can stop once the autoscaler has taken that field over.
*/}}
{{- define "keyloom.replicasToKeep" -}}
{{- $name := printf "%s-%s" (include "keyloom.fullname" .root) .name -}}
{{- $namespace := .root.Release.Namespace -}}
{{- with lookup "apps/v1" "Deployment" $namespace $name -}}
{{- $isAutoscaled := lookup "autoscaling/v2" "HorizontalPodAutoscaler" $namespace $name -}}
{{- $keeps := or (not $isAutoscaled) (dig "metadata" "annotations" "keyloom/keeps-replicas" "" .) -}}
{{- range .metadata.managedFields -}}
{{- if and (eq .operation "Apply") (contains "helm" .manager) (not (hasKey (dig "fieldsV1" "f:spec" dict .) "f:replicas")) -}}
{{- $keeps = false -}}
{{- end -}}
{{- end -}}
{{- if $keeps }}{{ .spec.replicas }}{{ end -}}
{{- end -}}
{{- end }}

{{/* Takes (list OPTIONS TEMPLATE), and lays the options' probes over those of the template. */}}
{{- define "keyloom.probes" -}}
{{- $probes := include (last .) dict | fromYaml -}}
{{- range $name, $probe := $probes -}}
{{- $given := get (first $) $name | default dict -}}
{{- if pick $given "exec" "tcpSocket" "grpc" }}{{ $_ := unset $probe "httpGet" }}{{ end -}}
{{- $_ := mergeOverwrite $probe $given -}}
{{- end -}}
{{- toYaml $probes -}}
{{- end }}
