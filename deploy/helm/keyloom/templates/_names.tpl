{{/* It leaves room for the longest suffix of a Service's name. */}}
{{- define "keyloom.fullname" -}}
{{- $made := ternary .Release.Name (printf "%s-keyloom" .Release.Name) (contains "keyloom" .Release.Name) -}}
{{- .Values.fullnameOverride | default $made | replace "." "-" | trunc 52 | trimSuffix "-" -}}
{{- end }}

{{/* Selects this release's pods, and no others in the namespace. */}}
{{- define "keyloom.releaseLabels" -}}
app.kubernetes.io/part-of: keyloom
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end }}

{{/* Takes (list $ NAME). */}}
{{- define "keyloom.selector" -}}
{{ include "keyloom.releaseLabels" (first .) }}
app.kubernetes.io/name: {{ last . }}
{{- end }}

{{/* Takes a dict of root and name, and optionally namespace, labels and annotations. */}}
{{- define "keyloom.metadata" -}}
{{- $root := .root -}}
name: {{ list (include "keyloom.fullname" $root) .name | compact | join "-" | quote }}
namespace: {{ .namespace | default $root.Release.Namespace | quote }}
labels:
  {{- include "keyloom.releaseLabels" $root | nindent 2 }}
  app.kubernetes.io/version: {{ $root.Chart.AppVersion | quote }}
  app.kubernetes.io/managed-by: {{ $root.Release.Service }}
  helm.sh/chart: {{ printf "%s-%s" $root.Chart.Name $root.Chart.Version | replace "+" "_" }}
  {{- with mergeOverwrite (dict) ($root.Values.commonLabels | default dict) (.labels | default dict) }}
  {{- toYaml . | nindent 2 }}
  {{- end }}
{{- with .annotations }}
annotations: {{- toYaml . | nindent 2 }}
{{- end }}
{{- end }}

{{/* A CronJob's name leaves room for the suffix of its Jobs. It takes what keyloom.metadata does. */}}
{{- define "keyloom.cronJobMetadata" -}}
{{- $name := printf "%s-%s" (include "keyloom.fullname" .root | trunc 44 | trimSuffix "-") .name -}}
{{- set (include "keyloom.metadata" . | fromYaml) "name" $name | toYaml -}}
{{- end }}

{{/* Takes a URL. */}}
{{- define "keyloom.host" -}}
{{- regexReplaceAll ":[0-9]+$" (urlParse .).host "" | lower -}}
{{- end }}

{{/* Not the keys of `services`, since Helm drops a key that is set to null. */}}
{{- define "keyloom.services" -}}
["config", "sessions", "ceremonies", "step-up", "projection", "webhooks", "notices"]
{{- end }}
