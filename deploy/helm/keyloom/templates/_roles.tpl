{{/* "true" if each service has a role and keys of its own, and otherwise empty. */}}
{{- define "keyloom.isSeparated" -}}
{{- $choice := toString .Values.separateRoles -}}
{{- if eq $choice "true" -}}
true
{{- else if ne $choice "false" -}}
{{- $live := include "keyloom.liveRelease" . | fromYaml -}}
{{- if or $live.isSeparated (and $live.isNew .Values.migration.enabled) }}true{{ end -}}
{{- end -}}
{{- end }}

{{/*
What the cluster runs of this release. `helm template` sees no cluster, and claims an installation
even for an upgrade. It gets no list at all, not even an empty one, and so nothing counts as new.
*/}}
{{- define "keyloom.liveRelease" -}}
{{- if not (hasKey .Release "live") -}}
{{- $found := lookup "apps/v1" "Deployment" .Release.Namespace "" -}}
{{- $live := dict "isNew" (not (empty $found)) -}}
{{- range $found.items -}}
{{- $labels := .metadata.labels | default dict -}}
{{- if and (eq (get $labels "app.kubernetes.io/part-of") "keyloom") (eq (get $labels "app.kubernetes.io/instance") $.Release.Name) -}}
{{- $_ := set $live "isNew" false -}}
{{- if dig "metadata" "annotations" "keyloom/separate-roles" "" . }}{{ $_ = set $live "isSeparated" true }}{{ end -}}
{{- /* The chart of 0.2.0 calls itself 0.1.0. */ -}}
{{- if eq (get $labels "app.kubernetes.io/version") "0.1.0" }}{{ $_ = set $live "isEarlierRelease" true }}{{ end -}}
{{- end -}}
{{- end -}}
{{- /* Every pod's template asks, so the answer is kept. */ -}}
{{- $_ := set .Release "live" $live -}}
{{- end -}}
{{- toYaml .Release.live -}}
{{- end }}

{{/* The Secrets that the migration Job keeps are named <this>-<service>. */}}
{{- define "keyloom.credentials" -}}
{{ include "keyloom.fullname" . }}-credentials
{{- end }}

{{/* Matches the variables that only the owner has, or that a service gets from its own Secret. */}}
{{- define "keyloom.ownersVariables" -}}
^(MASTER_KEY|MANAGEMENT_API_KEY|DATABASE_(DIRECT_)?URL|SERVICE_KEY)
{{- end }}

{{/* Takes a service's name, and matches the variables that it does not get. */}}
{{- define "keyloom.withheldVariables" -}}
{{- include "keyloom.ownersVariables" . -}}
{{- if eq . "step-up" }}|^KAFKA_{{ end -}}
{{- if has . (list "config" "projection") }}|^(?i:https?_proxy){{ end -}}
{{- end }}

{{/* The only keys of existingSecret, and entries of secretFiles, that services may get. */}}
{{- define "keyloom.sharedSecrets" -}}
- KAFKA_SASL_MECHANISM
- KAFKA_SASL_USERNAME
- KAFKA_SASL_PASSWORD
- KAFKA_OAUTH_CLIENT_ID
- KAFKA_OAUTH_CLIENT_SECRET
- HTTPS_PROXY
- HTTP_PROXY
- OTEL_EXPORTER_OTLP_ENDPOINT
- OTEL_EXPORTER_OTLP_HEADERS
{{- end }}

{{/* Takes (list $ SERVICE), and returns keyloom.settings for a service with a role of its own. */}}
{{- define "keyloom.serviceSettings" -}}
{{- $root := first . -}}
{{- $settings := include "keyloom.settings" $root | fromYaml -}}
{{- $shared := include "keyloom.sharedSecrets" . | fromYamlArray -}}
{{- range $name, $_ := $root.Values.secretFiles -}}
{{- if not (has $name $shared) }}{{ $_ := unset $settings (printf "%s_FILE" $name) }}{{ end -}}
{{- end -}}
{{- range $shared -}}
{{- if not (or (get $settings .) (get $settings (printf "%s_FILE" .))) -}}
{{- $_ := set $settings . (dict "key" . "optional" true) -}}
{{- end -}}
{{- end -}}
{{- range keys $settings -}}
{{- if regexMatch (include "keyloom.withheldVariables" (last $)) . }}{{ $_ := unset $settings . }}{{ end -}}
{{- end -}}
{{- toYaml $settings -}}
{{- end }}
