apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: rngcore
spec:
  maxUnavailable: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: rngcore
