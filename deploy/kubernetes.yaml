# Push the image and name it below, provide the claim `gazecast-media` with video.mp4, and:
#
#   kubectl create secret generic gazecast --from-literal=token=$(openssl rand -hex 24)
#   kubectl create configmap gazecast --from-literal=stun=stun:HOST:3478
#   kubectl apply -f kubernetes.yaml
#
# On a cloud, Kubernetes tells a pod only its node's private address, so the server asks the STUN
# server that you name for the public one. Leave that line out if viewers reach the private one.
#
# Put an ingress with TLS in front of the service. Video does not pass through it: viewers, or a
# relay, must reach UDP 50000-50049 on the nodes.

apiVersion: apps/v1
kind: Deployment
metadata:
  name: gazecast
spec:
  replicas: 2
  # A node has room for one server, because its ports are the node's.
  strategy:
    rollingUpdate: { maxSurge: 0, maxUnavailable: 1 }
  selector:
    matchLabels: { app: gazecast }
  template:
    metadata:
      labels: { app: gazecast }
    spec:
      hostNetwork: true
      automountServiceAccountToken: false
      # A service named gazecast would otherwise set GAZECAST_PORT.
      enableServiceLinks: false
      terminationGracePeriodSeconds: 30
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: gazecast
          image: gazecast:0.1.0
          env:
            - { name: GAZECAST_TOKEN_FILE, value: /run/secrets/gazecast/token }
            - { name: GAZECAST_WORKERS, value: "4" }
            - name: GAZECAST_MEDIA_ADDRESS
              valueFrom: { fieldRef: { fieldPath: status.hostIP } }
            - name: GAZECAST_STUN
              valueFrom: { configMapKeyRef: { name: gazecast, key: stun, optional: true } }
          ports:
            - { name: http, containerPort: 8765, hostPort: 8765 }
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 2
            failureThreshold: 60
          livenessProbe:
            httpGet: { path: /healthz, port: http }
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            periodSeconds: 1
            failureThreshold: 1
          resources:
            requests: { cpu: "4", memory: 2Gi }
            limits: { memory: 4Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: media, mountPath: /media, readOnly: true }
            - { name: token, mountPath: /run/secrets/gazecast, readOnly: true }
            - { name: scratch, mountPath: /tmp }
      volumes:
        - name: media
          persistentVolumeClaim: { claimName: gazecast-media, readOnly: true }
        - name: token
          secret: { secretName: gazecast }
        - name: scratch
          emptyDir: {}
---
apiVersion: v1
kind: Service
metadata:
  name: gazecast
spec:
  selector: { app: gazecast }
  ports:
    - { name: http, port: 80, targetPort: http }
