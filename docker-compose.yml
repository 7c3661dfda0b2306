services:
  quadchase:
    build: .
    # The example loads at the first start only. For an empty store, leave out these two paths and their mounts.
    command: ["serve", "/example/contexts", "/example/rules"]
    environment:
      # Without a token, the server is read-only.
      QUADCHASE_TOKEN: ${QUADCHASE_TOKEN:-}
    ports:
      - "127.0.0.1:8000:8000"
    volumes:
      - data:/data
      - ./contexts:/example/contexts:ro
      - ./rules:/example/rules:ro
    restart: unless-stopped

  spark-master:
    <<: &spark
      build: { context: ., target: spark }
      profiles: [spark, spark-load]
      volumes:
        - &work work:/work
        - &input ${QUADCHASE_INPUT:-./contexts}:/input:ro
    command: ["spark-class", "org.apache.spark.deploy.master.Master", "--host", "spark-master", "--port", "7077"]

  spark-worker:
    <<: *spark
    command: ["spark-class", "org.apache.spark.deploy.worker.Worker", "--work-dir", "/tmp/spark", "spark://spark-master:7077"]
    depends_on: [spark-master]
    deploy: { replicas: 2 }

  # It has a profile of its own, as the server must not hold the store meanwhile.
  spark-load:
    <<: *spark
    profiles: [spark-load]
    command: ["quadchase", "load", "--engine", "spark", "--spark-master", "spark://spark-master:7077", "--work-folder", "/work", "--store", "/data/store.duckdb", "/input"]
    environment:
      SPARK_EXECUTOR_MEMORY: ${SPARK_EXECUTOR_MEMORY:-2g}
    volumes: [*work, *input, "data:/data"]
    depends_on: [spark-worker]

volumes:
  data:
  work:
