{{- /* The values that would undo separate roles, or break an installation that moves to them. */ -}}
{{- if include "keyloom.isSeparated" . }}
{{- $optOut := "or set separateRoles=false" }}
{{- if not .Values.migration.enabled }}
{{- fail (printf "separate roles are made by the migration Job; enable it, %s" $optOut) }}
{{- end }}
{{- if (include "keyloom.liveRelease" . | fromYaml).isEarlierRelease }}
{{- fail "an earlier release still runs, and would fail with separate roles; upgrade first, and then set separateRoles=true" }}
{{- end }}
{{- if and (.Values.serviceAccount).mountToken (not (.Values.owner).serviceAccountName) }}
{{- fail (printf "serviceAccount.mountToken gives each service the token of an account that reads the owner's secrets; name another in owner.serviceAccountName, %s" $optOut) }}
{{- end }}

{{- $shared := include "keyloom.sharedSecrets" . | fromYamlArray }}
{{- $passedOn := list }}
{{- range $service := include "keyloom.services" . | fromJsonArray }}
{{- $options := include "keyloom.serviceOptions" (list $ $service) | fromYaml }}
{{- range $options.extraEnv }}
{{- if regexMatch (include "keyloom.ownersVariables" $) .name }}
{{- fail (printf "extraEnv gives %s to %s, which has credentials of its own; remove it, %s" .name $service $optOut) }}
{{- end }}
{{- end }}
{{- /* The owner's Secret under another name: the keys of it that a volume or a variable reads, or `all`. */}}
{{- $reached := list }}
{{- range $options.extraVolumes }}
{{- $sources := list .secret }}
{{- range (.projected).sources }}{{ $sources = append $sources .secret }}{{ end }}
{{- range compact $sources }}
{{- if eq (.secretName | default .name) $.Values.existingSecret }}
{{- range .items | default (list (dict "key" "all")) }}{{ $reached = append $reached .key }}{{ end }}
{{- end }}
{{- end }}
{{- end }}
{{- range concat (list (dict "env" $options.extraEnv)) ($options.sidecars | default list) ($options.initContainers | default list) }}
{{- range .envFrom }}
{{- if eq ((.secretRef).name | default "") $.Values.existingSecret }}{{ $reached = append $reached "all" }}{{ end }}
{{- end }}
{{- range .env }}
{{- with (.valueFrom).secretKeyRef }}
{{- if eq .name $.Values.existingSecret }}{{ $reached = append $reached .key }}{{ end }}
{{- end }}
{{- end }}
{{- end }}
{{- range $reached }}
{{- if or (eq . "all") (regexMatch (include "keyloom.ownersVariables" $) .) }}
{{- fail (printf "a volume, container or variable of %s reads %s of the Secret %s; move it under owner, %s" $service . $.Values.existingSecret $optOut) }}
{{- end }}
{{- end }}
{{- range $name, $path := $.Values.secretFiles }}
{{- range $options.extraVolumeMounts }}
{{- if and (not (has $name $shared)) (hasPrefix (printf "%s/" (clean .mountPath)) (printf "%s/" (clean $path))) }}
{{- fail (printf "the volume %s gives %s to %s; move it and its mount to owner.extraVolumes and owner.extraVolumeMounts, %s" .name $name $service $optOut) }}
{{- end }}
{{- end }}
{{- end }}
{{- range include "keyloom.env" (dict "root" $ "component" "service" "service" $service "options" $options) | fromYamlArray }}
{{- $passedOn = concat $passedOn (list .name (dig "valueFrom" "secretKeyRef" "key" "" .)) }}
{{- end }}
{{- end }}

{{- /* A setting that came with the whole Secret would otherwise be lost in silence. */}}
{{- if ne (toString .Values.restartOnSecretChange) "false" }}
{{- $settings := "^(KAFKA|OTEL|FIDO|OUTBOUND|NODE|MAX|DATABASE_POOL)_|^(RATE_LIMITS|CONSOLE_URL|HOST|(?i:(no|https?)_proxy))$" }}
{{- range $name, $_ := (lookup "v1" "Secret" .Release.Namespace .Values.existingSecret).data }}
{{- if and (regexMatch $settings $name) (not (has $name $passedOn)) }}
{{- fail (printf "the Secret %s has the setting %s, which no service would get; name it in extraEnv, %s" $.Values.existingSecret $name $optOut) }}
{{- end }}
{{- end }}
{{- end }}
{{- else if .Values.replaceCredentials }}
{{- fail "replaceCredentials needs separate roles; set separateRoles=true" }}
{{- end }}
