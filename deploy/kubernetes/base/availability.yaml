# A process uses about one core at most, so it scales on cores used and not on a share of its request.
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: { name: config }
spec:
  maxUnavailable: 1
  selector: { matchLabels: { app.kubernetes.io/name: config } }
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata: { name: config }
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: config }
  minReplicas: 2
  maxReplicas: 3
  metrics:
    - type: Resource
      resource: { name: cpu, target: { type: AverageValue, averageValue: 600m } }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: { name: sessions }
spec:
  maxUnavailable: 1
  selector: { matchLabels: { app.kubernetes.io/name: sessions } }
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata: { name: sessions }
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: sessions }
  minReplicas: 2
  maxReplicas: 6
  metrics:
    - type: Resource
      resource: { name: cpu, target: { type: AverageValue, averageValue: 600m } }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: { name: ceremonies }
spec:
  maxUnavailable: 1
  selector: { matchLabels: { app.kubernetes.io/name: ceremonies } }
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata: { name: ceremonies }
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: ceremonies }
  minReplicas: 2
  maxReplicas: 6
  metrics:
    - type: Resource
      resource: { name: cpu, target: { type: AverageValue, averageValue: 600m } }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: { name: step-up }
spec:
  maxUnavailable: 1
  selector: { matchLabels: { app.kubernetes.io/name: step-up } }
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata: { name: step-up }
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: step-up }
  minReplicas: 2
  maxReplicas: 3
  metrics:
    - type: Resource
      resource: { name: cpu, target: { type: AverageValue, averageValue: 600m } }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: { name: projection }
spec:
  maxUnavailable: 1
  selector: { matchLabels: { app.kubernetes.io/name: projection } }
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata: { name: projection }
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: projection }
  minReplicas: 2
  maxReplicas: 3
  metrics:
    - type: Resource
      resource: { name: cpu, target: { type: AverageValue, averageValue: 600m } }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: { name: webhooks }
spec:
  maxUnavailable: 1
  selector: { matchLabels: { app.kubernetes.io/name: webhooks } }
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata: { name: webhooks }
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: webhooks }
  minReplicas: 2
  maxReplicas: 3
  metrics:
    - type: Resource
      resource: { name: cpu, target: { type: AverageValue, averageValue: 600m } }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: { name: notices }
spec:
  maxUnavailable: 1
  selector: { matchLabels: { app.kubernetes.io/name: notices } }
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata: { name: notices }
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: notices }
  minReplicas: 2
  maxReplicas: 3
  metrics:
    - type: Resource
      resource: { name: cpu, target: { type: AverageValue, averageValue: 600m } }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata: { name: gateway }
spec:
  maxUnavailable: 1
  selector: { matchLabels: { app.kubernetes.io/name: gateway } }
---
apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata: { name: gateway }
spec:
  scaleTargetRef: { apiVersion: apps/v1, kind: Deployment, name: gateway }
  minReplicas: 2
  maxReplicas: 3
  metrics:
    - type: Resource
      resource: { name: cpu, target: { type: AverageValue, averageValue: 600m } }
