apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: {name}
  labels: {{app: flash}}
spec:
  serviceName: flash
  replicas: 1
  # By default, an update would not replace a pod that fails to start.
  podManagementPolicy: Parallel
  selector:
    matchLabels: {{app: flash, role: node, node: {name}}}
  volumeClaimTemplates:
    - metadata:
        name: data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: {{storage: 1Gi}}
  template:
    metadata:
      labels: {{app: flash, role: node, node: {name}}}
    spec:
{pod}
      containers:
        - name: node
          image: "{image}"
          imagePullPolicy: IfNotPresent
          args: [node, --config, /data/flash/config.toml]
          securityContext: *restricted
          volumeMounts:
            - {{name: data, mountPath: /data}}
          resources:
            requests: {{cpu: 10m, memory: 32Mi}}
          ports:
            - {{name: peer, containerPort: {peer_port}}}
            - {{name: control, containerPort: {control_port}}}{metrics}
          # A node verifies its whole database before it answers. This allows 30 minutes.
          startupProbe:
            exec:
              command: [{program}, container, health, /data/flash]
            periodSeconds: 5
            timeoutSeconds: 10
            failureThreshold: 360
          # Links do not count here, or one dead node would hold up an update of its neighbours.
          readinessProbe:
            exec:
              command: [{program}, container, health, /data/flash]
            periodSeconds: 10
            timeoutSeconds: 10
          livenessProbe:
            exec:
              command: [{program}, container, health, /data/flash]
            periodSeconds: 30
            timeoutSeconds: 10
