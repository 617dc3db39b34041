//! Writes a network whose nodes run in containers: their directories, an image and a manifest.

mod compose;
pub(crate) mod container;
mod image;
mod kubernetes;

use std::{fs::OpenOptions, io::Write, os::unix::fs::OpenOptionsExt, path::Path};

use flash_topologies::Topology;
use sha2::{Digest, Sha256};

use super::{
    Error, Host, NODES_MAX, NodeConfigs, PersistentNetwork, directory::Manifest, draft::Draft,
    member::Member,
};

/// The port on which every node listens for its peers.
const PEER_PORT: u16 = 9735;
/// The image's user and group, which by convention are no account's.
const UNPRIVILEGED_ID: u32 = 65532;
/// The longest part of a service's name that comes from its node's.
const SLUG_BYTES_MAX: usize = 30;

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Platform {
    /// Containers on this host
    Compose,
    /// Pods in one namespace of a cluster
    Kubernetes,
}

impl PersistentNetwork {
    /// Where its containers run, if `deploy` made it.
    pub(super) fn platform(&self) -> Option<Platform> {
        if !self.is_remote() {
            return None;
        }
        if self.dir.join(compose::FILE).exists() {
            return Some(Platform::Compose);
        }
        // The operator's pod has no copy of the manifests to go by.
        let is_pod = |member: &Member| kubernetes::is_pod_address(&member.address);
        self.members.iter().all(is_pod).then_some(Platform::Kubernetes)
    }
}

/// Where and how a network's containers run.
#[derive(Debug)]
pub(crate) struct Deployment {
    pub(crate) platform: Platform,
    pub(crate) image: Option<String>,
    pub(crate) control_port: Option<u16>,
    /// 0 leaves the choice open.
    pub(crate) metrics_port: Option<u16>,
}

/// One node's container.
#[derive(Debug)]
struct Service {
    name: String,
    control_port: u16,
    metrics_port: Option<u16>,
}

/// What a platform's manifest is written from.
struct Plan<'a> {
    dir: &'a Path,
    /// The network's own, which is not on disk yet.
    manifest: &'a Manifest,
    /// Tells this network from others on the same host.
    project: String,
    image: String,
    nodes: Vec<(&'a Member, &'a Service)>,
    durable: bool,
}

impl Deployment {
    /// Makes a network in `dir`, and returns it with its image's name and its services' names.
    pub(crate) fn write(
        &self,
        dir: &Path,
        founding: Topology,
        configs: &NodeConfigs,
    ) -> Result<(PersistentNetwork, String, Vec<String>), Error> {
        if founding.names.len() > NODES_MAX {
            return Err(Error::TooLarge(founding.names.len()));
        }
        let names = founding.names.iter().enumerate().map(|(node, name)| service_name(node, name));
        let (services, files) = match self.platform {
            Platform::Compose => (compose::services(self, names.collect())?, compose::ENTRIES),
            Platform::Kubernetes => (kubernetes::services(self, names), kubernetes::ENTRIES),
        };
        let hosts: Vec<_> = services.iter().map(|s| self.host(s)).collect::<Result<_, _>>()?;
        let draft = Draft::with(dir, files)?;
        let network = PersistentNetwork::lay_out_remote(dir, founding, &hosts, configs)?;

        let keys: String = network.members.iter().map(|member| member.key.to_string()).collect();
        let project = format!("flash-{}", hex::encode(&Sha256::digest(keys)[..4]));
        let image = self.image.clone().unwrap_or_else(|| project.clone());
        let nodes = network.members.iter().zip(&services).collect();
        let plan = Plan {
            dir,
            manifest: &network.manifest,
            project,
            image,
            nodes,
            durable: configs.shared.durable,
        };
        match self.platform {
            Platform::Compose => compose::write(&plan)?,
            Platform::Kubernetes => kubernetes::write(&plan)?,
        }
        image::write(&dir.join(image::FOLDER))?;
        network.manifest.write(dir)?;
        draft.keep();
        let image = plan.image;
        Ok((network, image, services.into_iter().map(|service| service.name).collect()))
    }

    fn host(&self, service: &Service) -> Result<Host, Error> {
        let (for_peers, for_operator) = match self.platform {
            Platform::Compose => (service.name.clone(), "127.0.0.1".into()),
            Platform::Kubernetes => (kubernetes::host(service), kubernetes::host(service)),
        };
        let ports = [Some(PEER_PORT), Some(service.control_port), service.metrics_port];
        if (1..ports.len()).any(|at| ports[..at].contains(&ports[at])) {
            let problem =
                format!("the control and metrics ports must differ, and not be {PEER_PORT}");
            return Err(Error::Invalid(problem));
        }
        let address = |port| format!("{for_operator}:{port}");
        let (peer, control) = (format!("{for_peers}:{PEER_PORT}"), address(service.control_port));
        let metrics = service.metrics_port.map(address);
        Host::new(&peer, Some(&control), metrics.as_deref(), Some("0.0.0.0"))
            .map_err(Error::Invalid)
    }
}

/// A DNS label that no other node gets: `node-NAME` if the name fits in one as it is, and otherwise
/// `nodePOSITION-` and what fits of it.
fn service_name(position: usize, name: &str) -> String {
    let lower = name.to_ascii_lowercase();
    let words = lower.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty());
    let mut slug = words.collect::<Vec<_>>().join("-");
    slug.truncate(SLUG_BYTES_MAX);
    match slug.trim_end_matches('-') {
        "" => format!("node{position}"),
        slug if slug == name => format!("node-{slug}"),
        slug => format!("node{position}-{slug}"),
    }
}

fn create(path: &Path, mode: u32, text: &str) -> Result<(), Error> {
    (OpenOptions::new().write(true).create_new(true).mode(mode).open(path))
        .and_then(|mut file| file.write_all(text.as_bytes()))
        .map_err(|cause| Error::file(path, cause))
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn any_names_become_distinct_dns_labels() {
        let long = ["x".repeat(29) + "-y", "x".repeat(200), "x".repeat(201)];
        let odd =
            ["7", "a", "A", "a-", "-a", "a b", "a-b", "a--b", "a_b", "节点", "é", "${X}", "1-a"];
        let names = odd.into_iter().chain(long.iter().map(String::as_str));
        let labels: Vec<_> = names.enumerate().map(|(at, name)| service_name(at, name)).collect();
        assert_eq!(labels[..3], ["node-7", "node-a", "node2-a"]);
        assert_eq!(labels.iter().collect::<HashSet<_>>().len(), labels.len());
        for label in labels {
            let is_allowed = |c| matches!(c, 'a'..='z' | '0'..='9' | '-');
            // Kubernetes adds 11 characters to a StatefulSet's name.
            assert!(label.chars().all(is_allowed) && !label.ends_with('-') && label.len() <= 52);
        }
    }
}
