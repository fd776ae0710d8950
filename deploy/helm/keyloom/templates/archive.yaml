{{- with .Values.archive }}
{{- if .enabled }}
{{- $claim := required "archive.existingClaim must name the PersistentVolumeClaim for the files" .existingClaim }}
{{- $own := pick . "podAnnotations" "resources" }}
{{- $_ := set $own "extraVolumes" (list (dict "name" "archive" "persistentVolumeClaim" (dict "claimName" $claim))) }}
{{- $_ = set $own "extraVolumeMounts" (list (dict "name" "archive" "mountPath" "/archive")) }}
{{- with .fsGroup }}
{{- $_ = set $own "podSecurityContext" (dict "fsGroup" . "fsGroupChangePolicy" "OnRootMismatch") }}
{{- end }}
{{- $options := include "keyloom.commandOptions" (list $ $own) | fromYaml }}
{{- $pod := dict "root" $ "name" "archive" "component" "archive" "options" $options }}
{{- $args := list "archive" "--older-than" .olderThan "--to" "/archive" "--fail-if-held-back" }}
{{- range .ignoreReaders }}
{{- $args = append $args (printf "--ignore-reader=%s" .) }}
{{- end }}
apiVersion: batch/v1
kind: CronJob
metadata: {{- include "keyloom.cronJobMetadata" $pod | nindent 2 }}
spec:
  schedule: {{ quote .schedule }}
  concurrencyPolicy: Forbid
  {{- if $.Values.stopped }}
  suspend: true
  {{- end }}
  jobTemplate:
    spec:
      backoffLimit: 3
      template:
        metadata: {{- include "keyloom.podMetadata" $pod | nindent 10 }}
        spec:
          restartPolicy: Never
          {{- include "keyloom.commandPod" $pod | nindent 10 }}
              args: {{ toJson $args }}
{{- end }}
{{- end }}
