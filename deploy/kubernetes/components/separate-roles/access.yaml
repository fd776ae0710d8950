apiVersion: v1
kind: ServiceAccount
metadata: { name: migrate }
automountServiceAccountToken: false
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata: { name: credentials }
rules:
  # A server-side apply names what it creates, so even `create` is held to these names.
  - apiGroups: ['']
    resources: [secrets]
    verbs: [get, create, patch]
    resourceNames:
      - keyloom-credentials-config
      - keyloom-credentials-sessions
      - keyloom-credentials-ceremonies
      - keyloom-credentials-step-up
      - keyloom-credentials-projection
      - keyloom-credentials-webhooks
      - keyloom-credentials-notices
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata: { name: credentials }
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: Role, name: credentials }
subjects: [{ kind: ServiceAccount, name: migrate }]
