# For trying Keyloom on a small cluster: one replica of each part, which together request 0.4 cores
# and 0.9 GiB. It needs no metrics-server. A part is down while its only pod is being moved.
defaults:
  replicas: 1
  autoscaling: { enabled: false }
  disruptionBudget: { enabled: false }
  resources:
    requests: { cpu: 50m, memory: 128Mi }
gateway:
  resources:
    requests: { cpu: 50m, memory: 32Mi }
