apiVersion: apps/v1
kind: Deployment
metadata:
  name: rngcore
  labels:
    app.kubernetes.io/name: rngcore
spec:
  # The autoscaler sets the number of replicas.
  selector:
    matchLabels:
      app.kubernetes.io/name: rngcore
  strategy:
    rollingUpdate:
      maxUnavailable: 0
  template:
    metadata:
      labels:
        app.kubernetes.io/name: rngcore
      annotations:
        prometheus.io/scrape: "true"
        prometheus.io/port: "8000"
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false  # they would fill the environment with RNGCORE_* variables
      terminationGracePeriodSeconds: 35  # over the pause below plus RNGCORE_DRAIN_SECONDS
      nodeSelector:
        kubernetes.io/arch: amd64  # the same bytes are promised within one architecture
      securityContext:
        runAsNonRoot: true
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: rngcore
      containers:
        - name: rngcore
          image: rngcore
          ports:
            - name: http
              containerPort: 8000
          envFrom:
            - configMapRef:
                name: rngcore
                optional: true
            - secretRef:
                name: rngcore
                optional: true
          resources:
            # No limit on CPU: set-up is limited by the clock, so throttling would turn answers into refusals.
            requests:
              cpu: "1"
              memory: 1Gi
            limits:
              memory: 2Gi
          startupProbe:
            httpGet:
              path: /readyz
              port: http
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 90  # time enough to compile every kernel
          readinessProbe:
            httpGet:
              path: /readyz
              port: http
            periodSeconds: 5
            timeoutSeconds: 3
          livenessProbe:
            httpGet:
              path: /healthz
              port: http
            periodSeconds: 10
            timeoutSeconds: 5
          lifecycle:
            preStop:
              exec:
                command: [sleep, "5"]  # until no new request is routed here
          securityContext:
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities:
              drop: [ALL]
