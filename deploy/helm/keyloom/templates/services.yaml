{{- define "keyloom.serviceProbes" -}}
startupProbe: { httpGet: { path: /healthz, port: http }, periodSeconds: 2, failureThreshold: 90 }
livenessProbe: { httpGet: { path: /healthz, port: http }, timeoutSeconds: 5 }
readinessProbe: { httpGet: { path: /readyz, port: http }, periodSeconds: 5, timeoutSeconds: 3 }
{{- end }}

{{- range $name := include "keyloom.services" . | fromJsonArray }}
{{- $options := include "keyloom.serviceOptions" (list $ $name) | fromYaml }}
{{- with include "keyloom.secretsChecksum" (list $ $options) }}
{{- $_ := set $options "podAnnotations" (merge (dict "checksum/secrets" .) (default dict $options.podAnnotations)) }}
{{- end }}
{{- /* A pod keeps the credentials that it started with. */}}
{{- if has $name ($.Values.replaceCredentials | default list) }}
{{- $_ := set $options "podAnnotations" (merge (dict "keyloom/credentials-of-revision" (toString $.Release.Revision)) (default dict $options.podAnnotations)) }}
{{- end }}
{{- $pod := dict "root" $ "name" $name "component" "service" "options" $options }}
{{- $_ := set $pod "spreadOver" (list "kubernetes.io/hostname" "topology.kubernetes.io/zone") }}
{{- if include "keyloom.isSeparated" $ }}{{ $_ = set $pod "service" $name }}{{ end }}
{{- if not $.Values.stopped }}
---
{{ include "keyloom.deployment" $pod }}
      {{- /* The pause below, and the 25 seconds that a stop may take. */}}
      terminationGracePeriodSeconds: 35
      {{- include "keyloom.commandPod" $pod | nindent 6 }}
          args: [serve, {{ $name }}]
          ports:
            - { name: http, containerPort: 3000 }
            {{- if eq $name "ceremonies" }}
            - { name: rpc, containerPort: 4000 }
            {{- end }}
          {{- include "keyloom.probes" (list $options "keyloom.serviceProbes") | nindent 10 }}
          lifecycle:
            {{- /* Until the Service has stopped sending new connections here. */}}
            preStop: { exec: { command: [sleep, "5"] } }
{{- end }}
---
apiVersion: v1
kind: Service
metadata: {{- include "keyloom.metadata" $pod | nindent 2 }}
spec:
  selector: {{- include "keyloom.selector" (list $ $name) | nindent 4 }}
  ports:
    - { name: http, port: 3000 }
    {{- if eq $name "ceremonies" }}
    - { name: rpc, port: 4000 }
    {{- end }}
{{- end }}
