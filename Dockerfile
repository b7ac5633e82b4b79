FROM python:3.11-slim-bookworm
COPY . /src
RUN pip install --no-cache-dir -c /src/constraints.txt '/src[files,postgresql,sftp]' \
    && rm -r /src \
    && useradd --uid 1000 stook \
    && install -d -o stook /space
USER stook
WORKDIR /space
VOLUME /space
EXPOSE 8000
ENTRYPOINT ["stook"]
CMD ["serve", "--host", "0.0.0.0", "--worker"]
