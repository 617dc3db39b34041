      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: {user}
        runAsGroup: {user}
        fsGroup: {user}
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: {{type: RuntimeDefault}}
      initContainers:
        - name: copy-secrets
          image: "{image}"
          imagePullPolicy: IfNotPresent
          args: [container, copy-secrets, /secrets, /data/flash]
          securityContext: &restricted
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {{drop: [ALL]}}
          volumeMounts:
            - {{name: secrets, mountPath: /secrets, readOnly: true}}
            - {{name: data, mountPath: /data}}
      volumes:
        - name: secrets
          secret:
            secretName: {secret}
            items:{items}
