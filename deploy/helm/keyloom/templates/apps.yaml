{{- $files := dict }}
{{- range $name, $settings := .Values.apps }}
{{- if $settings }}
{{- $text := ternary $settings (toYaml $settings) (kindIs "string" $settings) }}
{{- $written := regexReplaceAll "(?m)(^|\\s)#.*$" $text "" }}
{{- if regexMatch "auth_token[\"']?: *[\"']?[^\\s\"'$]|://[^/\\s:@]*:[^$@/\\s][^@/\\s{}]*@" $written }}
{{- fail (printf "apps.%v has a password or a token in clear; write ${NAME}, and put NAME in the Secret" $name) }}
{{- end }}
{{- $_ := set $files (printf "%v.yaml" $name) $text }}
{{- end }}
{{- end }}
{{- if and $files (not .Values.stopped) }}
{{- $options := include "keyloom.commandOptions" (list . .Values.appsJob) | fromYaml }}
{{- /* The same injected sidecars must be turned off here as for the migration. */}}
{{- $_ := set $options "podAnnotations" (mergeOverwrite (dict) (default dict $options.podAnnotations) (default dict .Values.migration.podAnnotations) (default dict (.Values.appsJob).podAnnotations)) }}
{{- $volume := dict "name" "apps" "configMap" (dict "name" (printf "%s-apps" (include "keyloom.fullname" .))) }}
{{- $_ = set $options "extraVolumes" (append $options.extraVolumes $volume) }}
{{- $_ = set $options "extraVolumeMounts" (append $options.extraVolumeMounts (dict "name" "apps" "mountPath" "/etc/keyloom/apps" "readOnly" true)) }}
{{- $job := dict "root" . "name" "apps" "component" "command" "options" $options "hook" "post-install,post-upgrade,post-rollback" "backoffLimit" 1 "deadlineSeconds" 900 "showsLog" true }}
apiVersion: v1
kind: ConfigMap
metadata: {{- include "keyloom.metadata" $job | nindent 2 }}
data: {{- toYaml $files | nindent 2 }}
---
{{ include "keyloom.hookJob" $job }}
      {{- include "keyloom.commandPod" $job | nindent 6 }}
          workingDir: /etc/keyloom/apps
          {{- /* A mistake in one file does not hold the others back. */}}
          command:
            - sh
            - -c
            - |
              keyloom ready --wait 120 || exit
              status=0
              {{- /* By name, since Helm 3 can leave the file of a failed upgrade in the ConfigMap. */}}
              {{- range $file, $_ := $files }}
              keyloom apply --keep-other-webhooks {{ $file }} || status=1
              {{- end }}
              exit $status
{{- end }}
