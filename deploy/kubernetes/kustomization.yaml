apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - autoscaler.yaml
  - deployment.yaml
  - disruption-budget.yaml
  - service.yaml
images:
  - name: rngcore
    newName: rngcore  # where you pushed the image
    newTag: 0.1.0
