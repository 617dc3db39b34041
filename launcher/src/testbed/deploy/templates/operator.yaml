# Has every node's token but no key. It serves the live page, and is where to run a workload.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: operator
  labels: {{app: flash}}
spec:
  replicas: 1
  # A rolling update would wait for readiness, and so for every node.
  strategy: {{type: Recreate}}
  selector:
    matchLabels: {{app: flash, role: operator}}
  template:
    metadata:
      labels: {{app: flash, role: operator}}
    spec:
{pod}
        - name: data
          emptyDir: {{}}
      containers:
        - name: operator
          image: "{image}"
          imagePullPolicy: IfNotPresent
          args: [watch, --port, "8080"]
          workingDir: /data
          env:
            - {{name: FLASH_DIR, value: /data/flash}}
          securityContext: *restricted
          volumeMounts:
            - {{name: data, mountPath: /data}}
          readinessProbe:
            exec:
              command: [{program}, container, linked, /data/flash]
            periodSeconds: 10
            timeoutSeconds: 10
