{{/*
A Job that Helm runs and waits for, up to its pod's spec, which the caller goes on with. It takes a
dict of root, name, component, options, hook, weight, backoffLimit, deadlineSeconds and showsLog.
*/}}
{{- define "keyloom.hookJob" -}}
apiVersion: batch/v1
kind: Job
metadata:
  {{- include "keyloom.metadata" . | nindent 2 }}
  annotations:
    helm.sh/hook: {{ .hook }}
    helm.sh/hook-weight: {{ .weight | default 0 | quote }}
    {{- /* If it fails, or with showsLog, Helm prints its log and the Job stays for a day. */}}
    helm.sh/hook-delete-policy: before-hook-creation{{ if not .showsLog }},hook-succeeded{{ end }}
    helm.sh/hook-output-log-policy: hook-failed{{ if .showsLog }},hook-succeeded{{ end }}
spec:
  backoffLimit: {{ int .backoffLimit }}
  {{- /* An uninstall removes no hook, so each must end by itself. */}}
  activeDeadlineSeconds: {{ int .deadlineSeconds }}
  ttlSecondsAfterFinished: 86400
  template:
    metadata: {{- include "keyloom.podMetadata" . | nindent 6 }}
    spec:
      restartPolicy: Never
{{- end }}

{{/*
A Pod of `helm test`, up to its spec, which the caller goes on with. It stays, so that `--logs` can
show what it found. It takes a dict of root, name, component and options.
*/}}
{{- define "keyloom.testPod" -}}
{{- $hook := dict "helm.sh/hook" "test" "helm.sh/hook-delete-policy" "before-hook-creation" "helm.sh/hook-output-log-policy" "hook-failed" -}}
{{- $_ := set .options "podAnnotations" (merge $hook (default dict .options.podAnnotations)) -}}
apiVersion: v1
kind: Pod
metadata:
  name: {{ include "keyloom.fullname" .root }}-{{ .name }}
  namespace: {{ quote .root.Release.Namespace }}
  {{- include "keyloom.podMetadata" . | nindent 2 }}
spec:
  restartPolicy: Never
  activeDeadlineSeconds: 600
{{- end }}
