apiVersion: v1
kind: Namespace
metadata:
  name: keyloom
  labels:
    pod-security.kubernetes.io/enforce: restricted
