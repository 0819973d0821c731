global:
  scrape_interval: 5s
  evaluation_interval: 5s

rule_files: [alerts.yml]

scrape_configs:
  - job_name: gateway
    authorization:
      credentials_file: /var/lib/secrets/http-token
    static_configs:
      - targets: ["gateway:8080"]
