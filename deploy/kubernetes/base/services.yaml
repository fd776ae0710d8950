# What the seven have in common is in every-service.yaml and every-pod.yaml.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: config
  labels: { app.kubernetes.io/component: service }
spec:
  selector:
    matchLabels: { app.kubernetes.io/name: config }
  template:
    metadata:
      labels: { app.kubernetes.io/name: config, app.kubernetes.io/component: service }
    spec:
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: { matchLabels: { app.kubernetes.io/name: config } }
        - maxSkew: 1
          topologyKey: topology.kubernetes.io/zone
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: { matchLabels: { app.kubernetes.io/name: config } }
      containers:
        - name: main
          args: [serve, config]
---
apiVersion: v1
kind: Service
metadata: { name: config }
spec:
  selector: { app.kubernetes.io/name: config }
  ports: [{ name: http, port: 3000 }]
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: sessions
  labels: { app.kubernetes.io/component: service }
spec:
  selector:
    matchLabels: { app.kubernetes.io/name: sessions }
  template:
    metadata:
      labels: { app.kubernetes.io/name: sessions, app.kubernetes.io/component: service }
    spec:
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: { matchLabels: { app.kubernetes.io/name: sessions } }
        - maxSkew: 1
          topologyKey: topology.kubernetes.io/zone
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: { matchLabels: { app.kubernetes.io/name: sessions } }
      containers:
        - name: main
          args: [serve, sessions]
---
apiVersion: v1
kind: Service
metadata: { name: sessions }
spec:
  selector: { app.kubernetes.io/name: sessions }
  ports: [{ name: http, port: 3000 }]
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: ceremonies
  labels: { app.kubernetes.io/component: service }
spec:
  selector:
    matchLabels: { app.kubernetes.io/name: ceremonies }
  template:
    metadata:
      labels: { app.kubernetes.io/name: ceremonies, app.kubernetes.io/component: service }
    spec:
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: { matchLabels: { app.kubernetes.io/name: ceremonies } }
        - maxSkew: 1
          topologyKey: topology.kubernetes.io/zone
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: { matchLabels: { app.kubernetes.io/name: ceremonies } }
      containers:
        - name: main
          args: [serve, ceremonies]
          ports: [{ name: rpc, containerPort: 4000 }]
---
apiVersion: v1
kind: Service
metadata: { name: ceremonies }
spec:
  selector: { app.kubernetes.io/name: ceremonies }
  ports: [{ name: http, port: 3000 }, { name: rpc, port: 4000 }]
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: step-up
  labels: { app.kubernetes.io/component: service }
spec:
  selector:
    matchLabels: { app.kubernetes.io/name: step-up }
  template:
    metadata:
      labels: { app.kubernetes.io/name: step-up, app.kubernetes.io/component: service }
    spec:
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: { matchLabels: { app.kubernetes.io/name: step-up } }
        - maxSkew: 1
          topologyKey: topology.kubernetes.io/zone
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: { matchLabels: { app.kubernetes.io/name: step-up } }
      containers:
        - name: main
          args: [serve, step-up]
---
apiVersion: v1
kind: Service
metadata: { name: step-up }
spec:
  selector: { app.kubernetes.io/name: step-up }
  ports: [{ name: http, port: 3000 }]
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: projection
  labels: { app.kubernetes.io/component: service }
spec:
  selector:
    matchLabels: { app.kubernetes.io/name: projection }
  template:
    metadata:
      labels: { app.kubernetes.io/name: projection, app.kubernetes.io/component: service }
    spec:
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: { matchLabels: { app.kubernetes.io/name: projection } }
        - maxSkew: 1
          topologyKey: topology.kubernetes.io/zone
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: { matchLabels: { app.kubernetes.io/name: projection } }
      containers:
        - name: main
          args: [serve, projection]
---
apiVersion: v1
kind: Service
metadata: { name: projection }
spec:
  selector: { app.kubernetes.io/name: projection }
  ports: [{ name: http, port: 3000 }]
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: webhooks
  labels: { app.kubernetes.io/component: service }
spec:
  selector:
    matchLabels: { app.kubernetes.io/name: webhooks }
  template:
    metadata:
      labels: { app.kubernetes.io/name: webhooks, app.kubernetes.io/component: service }
    spec:
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: { matchLabels: { app.kubernetes.io/name: webhooks } }
        - maxSkew: 1
          topologyKey: topology.kubernetes.io/zone
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: { matchLabels: { app.kubernetes.io/name: webhooks } }
      containers:
        - name: main
          args: [serve, webhooks]
---
apiVersion: v1
kind: Service
metadata: { name: webhooks }
spec:
  selector: { app.kubernetes.io/name: webhooks }
  ports: [{ name: http, port: 3000 }]
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: notices
  labels: { app.kubernetes.io/component: service }
spec:
  selector:
    matchLabels: { app.kubernetes.io/name: notices }
  template:
    metadata:
      labels: { app.kubernetes.io/name: notices, app.kubernetes.io/component: service }
    spec:
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: { matchLabels: { app.kubernetes.io/name: notices } }
        - maxSkew: 1
          topologyKey: topology.kubernetes.io/zone
          whenUnsatisfiable: ScheduleAnyway
          labelSelector: { matchLabels: { app.kubernetes.io/name: notices } }
      containers:
        - name: main
          args: [serve, notices]
---
apiVersion: v1
kind: Service
metadata: { name: notices }
spec:
  selector: { app.kubernetes.io/name: notices }
  ports: [{ name: http, port: 3000 }]
