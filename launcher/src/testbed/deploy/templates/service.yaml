# A Flash network, for a namespace of its own. This file holds every node's key and token.
apiVersion: v1
kind: Service
metadata:
  name: flash
  labels: {{app: flash}}
spec:
  clusterIP: None
  # A node is ready once it has found its peers, so they must be found before they are ready.
  publishNotReadyAddresses: true
  selector: {{app: flash, role: node}}
  ports:
    - {{name: peer, port: {port}}}
