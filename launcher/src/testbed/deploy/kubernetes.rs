//! The Kubernetes manifests: a StatefulSet and a Secret for each node, and a pod for the operator.
//!
//! One StatefulSet for all would have to mount every node's secrets in every pod.
//!
//! A headless Service gives each node a stable name. A node is live and ready if it answers, so a
//! dead one holds up no update of its neighbours. It has 30 minutes to verify its database at the
//! start. The operator's pod is ready while every node has all of its links.

use std::{fs, path::Path};

use base64::{Engine, engine::general_purpose::STANDARD};

use super::{Deployment, Error, PEER_PORT, Plan, Service, UNPRIVILEGED_ID, create, image};
use crate::testbed::directory::{MANIFEST, PEERS, TOPOLOGY};

const FILE: &str = "kubernetes.yaml";
pub(super) const ENTRIES: &[&str] = &[FILE, image::FOLDER];
const HOST_SUFFIX: &str = "-0.flash";
const METRICS_PORT: u16 = 9400;
const SECRET_BYTES_MAX: usize = 1 << 20;
const NODE_FILES: [&str; 5] = ["config.toml", "key", "token", TOPOLOGY, PEERS];

/// Every pod has an address of its own, so all use the same ports.
pub(super) fn services(
    deployment: &Deployment,
    names: impl Iterator<Item = String>,
) -> Vec<Service> {
    let control_port = deployment.control_port.unwrap_or(PEER_PORT + 1);
    let metrics_port =
        deployment.metrics_port.map(|port| if port == 0 { METRICS_PORT } else { port });
    names.map(|name| Service { name, control_port, metrics_port }).collect()
}

/// The name that the headless Service `flash` gives to the only pod of a StatefulSet.
pub(super) fn host(service: &Service) -> String {
    format!("{}{HOST_SUFFIX}", service.name)
}

pub(super) fn is_pod_address(address: &str) -> bool {
    address.ends_with(&format!("{HOST_SUFFIX}:{PEER_PORT}"))
}

pub(super) fn write(plan: &Plan<'_>) -> Result<(), Error> {
    if !plan.durable {
        let problem = "Kubernetes restarts pods at will, so their nodes cannot run --in-memory";
        return Err(Error::Invalid(problem.into()));
    }
    let pod = |secret: &str, files: &[String]| {
        let item = |(key, path)| format!("\n              - {{key: file-{key}, path: {path:?}}}");
        let items: String = files.iter().enumerate().map(item).collect();
        format!(
            include_str!("templates/pod.yaml"),
            image = plan.image,
            user = UNPRIVILEGED_ID,
            secret = secret,
            items = items,
        )
    };
    let mut documents = vec![format!(include_str!("templates/service.yaml"), port = PEER_PORT)];
    let mut operator_files = Vec::from([TOPOLOGY, PEERS].map(String::from));
    for (member, service) in &plan.nodes {
        let (home, files) = (member.data_dir.path(), NODE_FILES.map(String::from));
        let metrics = |port| format!("\n            - {{name: metrics, containerPort: {port}}}");
        documents.push(secret(&service.name, &read_all(home, &files)?)?);
        documents.push(format!(
            include_str!("templates/node.yaml"),
            name = service.name,
            pod = pod(&service.name, &files).trim_end(),
            image = plan.image,
            program = image::PROGRAM,
            peer_port = PEER_PORT,
            control_port = service.control_port,
            metrics = service.metrics_port.map(metrics).unwrap_or_default(),
        ));
        let folder = home.file_name().unwrap_or_default().display();
        operator_files
            .extend(["token", "config.toml"].map(|file| format!("nodes/{folder}/{file}")));
    }
    let mut operator_contents = read_all(plan.dir, &operator_files)?;
    operator_files.push(MANIFEST.into());
    operator_contents.push(plan.manifest.to_json().into());
    documents.push(secret("operator", &operator_contents)?);
    documents.push(format!(
        include_str!("templates/operator.yaml"),
        pod = pod("operator", &operator_files).trim_end(),
        image = plan.image,
        program = image::PROGRAM,
    ));
    create(&plan.dir.join(FILE), 0o600, &documents.join("---\n"))
}

fn read_all(folder: &Path, files: &[String]) -> Result<Vec<Vec<u8>>, Error> {
    let read = |file: &String| {
        let path = folder.join(file);
        fs::read(&path).map_err(|cause| Error::file(&path, cause))
    };
    files.iter().map(read).collect()
}

/// A Secret's keys cannot hold a `/`, so the files are numbered, and the pod says where each goes.
fn secret(name: &str, contents: &[Vec<u8>]) -> Result<String, Error> {
    let mut text = format!(
        "apiVersion: v1\nkind: Secret\nmetadata:\n  name: {name}\n  labels: {{app: flash}}\ndata:\n"
    );
    let mut bytes = 0;
    for (key, content) in contents.iter().enumerate() {
        text += &format!("  file-{key}: \"{}\"\n", STANDARD.encode(content));
        bytes += content.len();
    }
    if bytes > SECRET_BYTES_MAX {
        return Err(Error::Invalid(format!(
            "the files of {name} have {bytes} bytes, and a Kubernetes Secret holds \
             {SECRET_BYTES_MAX}: take a part of the network with --sample"
        )));
    }
    Ok(text)
}
