# A Flash network, for a namespace of its own. This file holds every node's key and token.
apiVersion: v1
kind: Service
metadata:
  name: flash
  labels: {{app: flash}}
spec:
  clusterIP: None
  # Peers can find a node as soon as it listens, without waiting for a probe.
  publishNotReadyAddresses: true
  selector: {{app: flash, role: node}}
  ports:
    - {{name: peer, port: {port}}}
