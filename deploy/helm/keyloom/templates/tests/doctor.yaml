{{- $pod := dict "root" . "name" "doctor" "component" "test" "options" (include "keyloom.commandOptions" (list . .Values.migration) | fromYaml) }}
{{- include "keyloom.testPod" $pod }}
  {{- include "keyloom.commandPod" $pod | nindent 2 }}
      args: [doctor]
