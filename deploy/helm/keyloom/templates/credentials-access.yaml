{{- /* The migration Job's right to the seven Secrets that it keeps. It lasts only while the hooks run. */}}
{{- if include "keyloom.isSeparated" . }}
{{- $hook := dict "helm.sh/hook" "pre-install,pre-upgrade" "helm.sh/hook-delete-policy" "before-hook-creation,hook-succeeded,hook-failed" }}
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  {{- include "keyloom.metadata" (dict "root" . "name" "credentials" "annotations" (set $hook "helm.sh/hook-weight" "-2")) | nindent 2 }}
rules:
  {{- /* A server-side apply names what it creates, so even `create` is held to these names. */}}
  - apiGroups: ['']
    resources: [secrets]
    verbs: [get, create, patch]
    resourceNames:
      {{- range include "keyloom.services" . | fromJsonArray }}
      - {{ include "keyloom.credentials" $ }}-{{ . }}
      {{- end }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  {{- include "keyloom.metadata" (dict "root" . "name" "credentials" "annotations" (set $hook "helm.sh/hook-weight" "-1")) | nindent 2 }}
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: Role, name: {{ include "keyloom.credentials" . }} }
subjects:
  - kind: ServiceAccount
    name: {{ include "keyloom.account" (dict "root" . "component" "migration") | quote }}
    namespace: {{ quote .Release.Namespace }}
{{- end }}
