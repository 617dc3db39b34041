//! `deploy`, and the commands that its containers run.

use std::path::PathBuf;

use anyhow::anyhow;
use flashd::terminal::shell_word;
use serde_json::json;

use super::{DirArgs, classify, create::NewNetworkArgs};
use crate::{
    cli::{CommandError, CommandResult},
    program::Program,
    testbed::deploy::{Deployment, Platform, container},
};

const EXAMPLES: &str = "\
Examples:
  flash-launcher deploy compose --nodes 50
  (cd flash-net && docker compose up -d --build)
  flash-launcher deploy kubernetes --dir net --topology net.csv --image registry.example/flash:1";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub(in crate::cli) struct DeployArgs {
    /// Where the nodes will run
    platform: Platform,
    #[command(flatten)]
    target: DirArgs,
    /// The name to give the image [default: flash- and an id of the network]
    #[arg(long, value_name = "NAME", value_parser = image_name)]
    image: Option<String>,
    #[command(flatten)]
    founding: NewNetworkArgs,
    /// The control port. Under Compose it is the first node's [default: free ports, or 9736]
    #[arg(long, value_name = "PORT", help_heading = "Nodes")]
    #[arg(value_parser = clap::value_parser!(u16).range(1024..))]
    control_port: Option<u16>,
    /// Serve Prometheus metrics. The port is chosen as for --control-port [default: free, or 9400]
    #[arg(long, value_name = "PORT", num_args = 0..=1, default_missing_value = "0")]
    #[arg(help_heading = "Nodes")]
    metrics: Option<u16>,
}

#[derive(Debug, clap::Subcommand)]
pub(in crate::cli) enum ContainerCommand {
    /// Succeed if the node in this directory answers
    Health {
        dir: PathBuf,
        /// Also require a link to each of its peers
        #[arg(long)]
        ready: bool,
    },
    /// Succeed if every node of the network in this directory has all of its links
    Linked { dir: PathBuf },
    /// Copy a mounted Secret into files that only this user can read
    CopySecrets { from: PathBuf, to: PathBuf },
}

fn image_name(text: &str) -> Result<String, String> {
    let is_valid = text.starts_with(|c: char| c.is_ascii_alphanumeric())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || "._-/:".contains(c));
    is_valid.then(|| text.into()).ok_or("expected a name like registry.example/flash:1".into())
}

pub(super) fn deploy(args: DeployArgs, program: &Program) -> CommandResult {
    let DeployArgs { platform, target, image, founding, control_port, metrics } = args;
    program.require_binary("deploy")?;
    if founding.needs_python() {
        let cause = "the image has no Python, so it cannot run a Python scheme or agent";
        return Err(anyhow!("{cause}: use `python -m flash_pcn up`, or write it in Rust").into());
    }
    let (topology, configs) = founding.load(&program.schemes)?;
    let deployment = Deployment { platform, image, control_port, metrics_port: metrics };
    let (network, image, services) =
        deployment.write(&target.dir, topology, &configs).map_err(classify)?;

    let nodes = network.members.iter().zip(&services);
    let nodes: Vec<_> = nodes.map(|(node, to)| json!({"name": node.name, "service": to})).collect();
    let dir = target.dir.to_string_lossy();
    target.print(json!({"dir": dir, "image": image, "nodes": nodes}), || {
        let (dir, flag) = (shell_word(&dir), target.flag());
        let steps = match platform {
            Platform::Compose => format!(
                "Start: (cd {dir} && docker compose up -d --build)\n\
                 Check: flash-launcher status{flag}\n\
                 Watch: flash-launcher watch{flag}"
            ),
            Platform::Kubernetes => format!(
                "Build: docker build -t {image} {dir}/image, and push it where the cluster pulls\n\
                 Start: kubectl create -f {dir}/kubernetes.yaml\n\
                 Wait:  kubectl wait --for=condition=Available deploy/operator --timeout=5m\n\
                 Check: kubectl exec deploy/operator -- flash-launcher status"
            ),
        };
        format!("Wrote {} nodes to {dir}.\n{steps}", nodes.len())
    });
    Ok(())
}

pub(super) fn in_container(command: &ContainerCommand) -> CommandResult {
    match command {
        ContainerCommand::Health { dir, ready } => {
            container::check_health(dir, *ready).map_err(CommandError::Failed)
        }
        ContainerCommand::Linked { dir } => {
            container::check_links(dir).map_err(CommandError::Failed)
        }
        ContainerCommand::CopySecrets { from, to } => {
            container::copy_secrets(from, to).map_err(classify)
        }
    }
}
