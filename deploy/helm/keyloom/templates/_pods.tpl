{{/*
The templates of this file take a dict of root, name, component and options. For a service with a role
of its own, it also has `service`.
*/}}
{{- define "keyloom.podMetadata" -}}
labels:
  {{- include "keyloom.selector" (list .root .name) | nindent 2 }}
  app.kubernetes.io/component: {{ .component }}
  {{- with mergeOverwrite (dict) (.root.Values.commonLabels | default dict) (.options.podLabels | default dict) }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
{{- with .options.podAnnotations }}
annotations: {{- toYaml . | nindent 2 }}
{{- end }}
{{- end }}

{{/* The name of a pod's service account. It is empty for the namespace's default. */}}
{{- define "keyloom.account" -}}
{{- $values := .root.Values -}}
{{- $creates := ($values.serviceAccount).create -}}
{{- if eq .component "gateway" -}}
{{- else if and (not .service) ($values.owner).serviceAccountName -}}
{{- $values.owner.serviceAccountName -}}
{{- else if $values.serviceAccountName -}}
{{- $values.serviceAccountName -}}
{{- else if and (eq .component "migration") (or $creates (include "keyloom.isSeparated" .root)) -}}
{{- include "keyloom.fullname" .root }}-migrate
{{- else if $creates -}}
{{- include "keyloom.fullname" .root -}}
{{- end -}}
{{- end }}

{{- define "keyloom.everyPod" -}}
{{- with include "keyloom.account" . -}}
serviceAccountName: {{ quote . }}
{{- end }}
{{- $wantsToken := and (ne .component "gateway") (.root.Values.serviceAccount).mountToken }}
automountServiceAccountToken: {{ or .callsKubernetes $wantsToken | empty | not }}
{{- /* A Service named kafka would otherwise set KAFKA_PORT. */}}
enableServiceLinks: false
{{- $security := dict "runAsNonRoot" true "seccompProfile" (dict "type" "RuntimeDefault") }}
securityContext: {{ mergeOverwrite $security (.options.podSecurityContext | default dict) | toJson }}
{{- with .root.Values.imagePullSecrets }}
imagePullSecrets: {{- toYaml . | nindent 2 }}
{{- end }}
{{- range $field, $value := pick .options "nodeSelector" "tolerations" "affinity" "priorityClassName" }}
{{- if $value }}
{{ $field }}: {{ toJson $value }}
{{- end }}
{{- end }}
{{- if or .options.sidecars .options.initContainers }}
{{- $restricted := include "keyloom.restricted" . | fromYaml }}
initContainers:
  {{- range .options.sidecars }}
  - {{ mergeOverwrite (dict "securityContext" $restricted "restartPolicy" "Always" | deepCopy) . | toJson }}
  {{- end }}
  {{- range .options.initContainers }}
  - {{ mergeOverwrite (dict "securityContext" $restricted | deepCopy) . | toJson }}
  {{- end }}
{{- end }}
{{- end }}

{{/* What the Pod Security profile `restricted` asks of each container. */}}
{{- define "keyloom.restricted" -}}
allowPrivilegeEscalation: false
capabilities: { drop: [ALL] }
{{- end }}

{{- define "keyloom.everyContainer" -}}
{{- $image := .options.image | default .root.Values.image -}}
name: main
{{- if $image.digest }}
image: {{ printf "%s@%s" $image.repository $image.digest | quote }}
{{- else }}
image: {{ printf "%s:%s" $image.repository ($image.tag | default .root.Chart.AppVersion) | quote }}
{{- end }}
imagePullPolicy: {{ $image.pullPolicy }}
{{- $security := set (include "keyloom.restricted" . | fromYaml) "readOnlyRootFilesystem" true }}
securityContext: {{ mergeOverwrite $security (.options.securityContext | default dict) | toJson }}
resources: {{- toYaml .options.resources | nindent 2 }}
{{- /* A request that is raised alone can pass the default limit, which Kubernetes refuses mid-install. */}}
{{- range $resource, $limit := .options.resources.limits }}
{{- $request := dig "requests" $resource 0 $.options.resources }}
{{- if gt (include "keyloom.amount" $request | float64) (include "keyloom.amount" $limit | float64) }}
{{- fail (printf "%s requests more %s than its limit of %v" $.name $resource $limit) }}
{{- end }}
{{- end }}
{{- end }}

{{/* A quantity such as 250m or 1Gi, as a number. */}}
{{- define "keyloom.amount" -}}
{{- $units := dict "" 1 "m" 0.001 "M" 1e6 "G" 1e9 "T" 1e12 "Mi" 1048576 "Gi" 1073741824 "Ti" 1099511627776 -}}
{{- $unit := regexFind "[A-Za-z]*$" (toString .) -}}
{{- mulf (trimSuffix $unit (toString .)) (get $units $unit) -}}
{{- end }}

{{/* A pod that runs the `keyloom` command. It ends inside the container, for the caller to go on. */}}
{{- define "keyloom.commandPod" -}}
{{- $values := .root.Values -}}
{{- $volumes := include "keyloom.volumes" .root | fromYaml -}}
{{- if .service }}{{ $volumes = omit $volumes "database-urls" }}{{ end -}}
{{- if eq (.service | default "") "step-up" }}{{ $volumes = pick $volumes "database-ca" }}{{ end -}}
{{ include "keyloom.everyPod" . }}
{{- if or $volumes .options.extraVolumes }}
volumes:
  {{- range $name, $source := $volumes }}
  - {{ set $source "name" $name | toJson }}
  {{- end }}
  {{- with .options.extraVolumes }}{{ toYaml . | nindent 2 }}{{ end }}
{{- end }}
containers:
  - {{ include "keyloom.everyContainer" . | indent 4 | trim }}
    envFrom:
      {{- if .service }}
      - secretRef: { name: {{ include "keyloom.credentials" .root }}-{{ .service }} }
      {{- else }}
      - secretRef: { name: {{ quote $values.existingSecret }}{{ if $values.secretFiles }}, optional: true{{ end }} }
      {{- end }}
    env: {{- include "keyloom.env" . | trim | nindent 6 }}
    {{- if or $volumes .options.extraVolumeMounts }}
    volumeMounts:
      {{- range $name, $_ := $volumes }}
      - { name: {{ $name }}, mountPath: /etc/keyloom/{{ $name }}, readOnly: true }
      {{- end }}
      {{- with .options.extraVolumeMounts }}{{ toYaml . | nindent 6 }}{{ end }}
    {{- end }}
{{- end }}

{{/* The release's settings, and the pod's own variables in their place or after them. */}}
{{- define "keyloom.env" -}}
{{- $settings := include "keyloom.settings" .root | fromYaml -}}
{{- if .service }}{{ $settings = include "keyloom.serviceSettings" (list .root .service) | fromYaml }}{{ end }}
{{- if eq .component "command" }}
{{- $_ := set $settings "MANAGEMENT_URL" (printf "http://%s-gateway:8081" (include "keyloom.fullname" .root)) }}
{{- end }}
{{- range .options.extraEnv }}
{{- if has .name (list "PORT" "NODE_ENV" "PUBLIC_URL" "RPC_PORT") }}
{{- fail (printf "extraEnv sets %s, which the chart or the image sets" .name) }}
{{- end }}
{{- if and .value (regexMatch "^(MASTER_KEY|MANAGEMENT_API_KEY|SERVICE_KEY)(_SECONDARY)?$|^DATABASE_.*URL$|_(PASSWORD|SECRET)$" .name) }}
{{- fail (printf "extraEnv has %s in clear; put it in the Secret" .name) }}
{{- end }}
{{- /* A file would win over the variable. */}}
{{- $settings = omit $settings .name (printf "%s_FILE" .name) }}
{{- end }}
{{- range $name, $value := $settings }}
{{- if kindIs "map" $value }}
- name: {{ $name }}
  valueFrom:
    secretKeyRef: { name: {{ $value.name | default $.root.Values.existingSecret | quote }}, key: {{ quote $value.key }}{{ if $value.optional }}, optional: true{{ end }} }
{{- else if $value }}
{{- /* Kubernetes would expand $(NAME), and read $$ as $. */}}
- { name: {{ $name }}, value: {{ replace "$" "$$" $value | quote }} }
{{- end }}
{{- end }}
{{- with .options.extraEnv }}
{{ toYaml . }}
{{- end }}
{{- end }}
