{{- /* It only asks the gateway, so it gets no secret and none of the additions. */}}
{{- $options := include "keyloom.options" (list . (pick .Values.migration "podAnnotations" "resources")) | fromYaml }}
{{- $pod := dict "root" . "name" "ready" "component" "command" "options" (omit $options "sidecars" "initContainers") }}
{{- include "keyloom.testPod" $pod }}
  {{- include "keyloom.everyPod" $pod | nindent 2 }}
  containers:
    - {{ include "keyloom.everyContainer" $pod | indent 6 | trim }}
      args: [ready, --url, 'http://{{ include "keyloom.fullname" . }}-gateway:8081', --wait, '30']
