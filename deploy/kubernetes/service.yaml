apiVersion: v1
kind: Service
metadata:
  name: rngcore
spec:
  selector:
    app.kubernetes.io/name: rngcore
  ports:
    - name: http
      port: 80
      targetPort: http
