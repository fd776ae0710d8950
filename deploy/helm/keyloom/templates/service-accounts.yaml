{{- $account := .Values.serviceAccount | default dict }}
{{- if $account.create }}
apiVersion: v1
kind: ServiceAccount
metadata: {{- include "keyloom.metadata" (dict "root" . "name" "" "annotations" $account.annotations) | nindent 2 }}
automountServiceAccountToken: false
{{- end }}
{{- $isYours := or .Values.serviceAccountName (.Values.owner).serviceAccountName }}
{{- if and .Values.migration.enabled (not $isYours) (include "keyloom.account" (dict "root" . "component" "migration")) }}
{{- /* Helm makes a hook anew each time, which would void the tokens of running pods if they shared it. */}}
{{- $hook := dict "helm.sh/hook" "pre-install,pre-upgrade" "helm.sh/hook-weight" "-2" "helm.sh/hook-delete-policy" "before-hook-creation,hook-succeeded" }}
---
apiVersion: v1
kind: ServiceAccount
metadata:
  {{- include "keyloom.metadata" (dict "root" . "name" "migrate" "annotations" (merge $hook (default dict $account.annotations))) | nindent 2 }}
automountServiceAccountToken: false
{{- end }}
