{{- with .Values.migration }}
{{- if .enabled }}
{{- $options := include "keyloom.commandOptions" (list $ .) | fromYaml }}
{{- $provisions := include "keyloom.isSeparated" $ }}
{{- $job := dict "root" $ "name" "migrate" "component" "migration" "options" $options "hook" "pre-install,pre-upgrade" "callsKubernetes" $provisions "showsLog" $provisions }}
{{- $_ := set $job "backoffLimit" .backoffLimit }}
{{- $_ = set $job "deadlineSeconds" (.deadlineSeconds | default 3600) }}
{{ include "keyloom.hookJob" $job }}
      {{- include "keyloom.commandPod" $job | nindent 6 }}
          {{- if $provisions }}
          {{- $args := list "provision" "--to-secrets" (include "keyloom.credentials" $) }}
          {{- if eq (toString $.Values.separateRoles) "true" }}{{ $args = append $args "--yes" }}{{ end }}
          {{- with $.Values.replaceCredentials }}{{ $args = concat (append $args "--replace") . }}{{ end }}
          {{- /* Only migrate waits for the database. The messages of provision name options, and the reader has values. */}}
          command:
            - sh
            - -c
            - |
              keyloom migrate || exit
              keyloom "$@" && exit
              echo 'In the chart, separateRoles=true stands for --yes, and replaceCredentials for --replace. With separateRoles=false, all services share one role.'
              exit 1
            - sh
          args: {{ toJson $args }}
          {{- else }}
          args: [migrate]
          {{- end }}
{{- end }}
{{- end }}
