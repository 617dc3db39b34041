//! A node's settings, as `config.toml` holds them.

use std::{
    fs,
    path::{Path, PathBuf},
};

use flash_routing::Settings;
use serde::{Deserialize, Serialize};

use crate::small_file::{FileError, read_small};

/// The version of `config.toml` that this build writes.
const FORMAT: u32 = 1;

/// All that `flashd` needs to run one node. In a file, paths are relative to that file.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Config {
    format: u32,
    /// This node's name in the topology, or the name that it joins under.
    pub name: String,
    /// The founding network. Of the balances, a node uses only its own.
    pub topology: PathBuf,
    /// Every founder's `name,address,key`. It is read again when it changes.
    pub peers: PathBuf,
    /// The node's own directory: see [`crate::data_dir::DataDir`].
    pub data_dir: PathBuf,
    /// Where to listen for peers. By default, this node's address in the peers file.
    pub listen: Option<String>,
    /// Where to listen for clients.
    pub control: String,
    /// Where to serve Prometheus metrics, if anywhere.
    pub metrics: Option<String>,
    /// Whether to keep the state on disk.
    pub durable: bool,
    /// Whether this node is not a founder, and joins once a founder admits its key.
    pub newcomer: bool,
    /// With the node's id, this fixes its random choices. Kept as text, since TOML's integers are
    /// signed.
    #[serde(with = "seed")]
    pub seed: u64,
    /// The one-way delay of every link. By default, the topology's, or else none.
    pub latency_ms: Option<f64>,
    /// How long a sender waits for an answer, beyond the time that the links' delays take.
    pub reply_timeout_ms: u64,
    /// Whether to refuse senders a list of this node's inbound balances.
    pub hide_inbound: bool,
    /// Whether to log one JSON object per line.
    pub log_json: bool,
    /// What the node does of its own accord: each agent's name, with its parameters.
    // These two keys are left out at their defaults, since a released node refuses them.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub agents: Vec<String>,
    /// Whether the agents start by themselves, or wait for [`crate::control::StartAgents`].
    #[serde(skip_serializing_if = "is_true")]
    pub autostart_agents: bool,
    /// How to route.
    pub routing: Settings,
}

fn is_true(value: &bool) -> bool {
    *value
}

impl Default for Config {
    fn default() -> Self {
        Self {
            format: FORMAT,
            name: String::new(),
            topology: "topology.csv".into(),
            peers: "peers.csv".into(),
            data_dir: ".".into(),
            listen: None,
            control: "127.0.0.1:0".into(),
            metrics: None,
            durable: true,
            newcomer: false,
            seed: 1,
            latency_ms: None,
            reply_timeout_ms: flash_node::REPLY_TIMEOUT_DEFAULT.as_millis() as u64,
            hide_inbound: false,
            log_json: false,
            agents: Vec::new(),
            autostart_agents: true,
            routing: Settings::default(),
        }
    }
}

impl Config {
    /// Reads a file, leaving its paths as written, so that it can be changed and saved again.
    pub fn read(path: &Path) -> Result<Self, FileError> {
        #[derive(Deserialize)]
        struct Version {
            format: Option<u32>,
        }

        let text = read_small(path)?;
        let invalid = |cause: toml::de::Error| FileError::new(path, cause.to_string().trim_end());
        // The version comes first, since a newer file may have keys that would be refused below.
        let version: Version = toml::from_str(&text).map_err(invalid)?;
        if let Some(format) = version.format
            && format > FORMAT
        {
            return Err(FileError::new(path, format!("format {format} needs a newer flashd")));
        }
        toml::from_str(&text).map_err(invalid)
    }

    /// Reads a file, and makes its paths usable from the working directory.
    pub fn load(path: &Path) -> Result<Self, FileError> {
        let mut config = Self::read(path)?;
        let base = path.parent().unwrap_or(Path::new(""));
        for relative in [&mut config.topology, &mut config.peers, &mut config.data_dir] {
            *relative = base.join(&relative);
        }
        Ok(config)
    }

    /// Writes a file, with the paths as they are.
    pub fn save(&self, path: &Path) -> Result<(), FileError> {
        let text = toml::to_string(self).map_err(|cause| FileError::new(path, cause))?;
        fs::write(path, text).map_err(|cause| FileError::new(path, cause))
    }
}

/// Writes a seed as text, and reads it as text or as a number.
mod seed {
    use serde::{Deserialize, Deserializer, Serializer, de};

    pub(super) fn serialize<S: Serializer>(seed: &u64, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(seed)
    }

    pub(super) fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<u64, D::Error> {
        #[derive(Deserialize)]
        #[serde(untagged, expecting = "a whole number")]
        enum Seed {
            Number(u64),
            Text(String),
        }

        match Seed::deserialize(deserializer)? {
            Seed::Number(seed) => Ok(seed),
            Seed::Text(text) => text.parse().map_err(de::Error::custom),
        }
    }
}
