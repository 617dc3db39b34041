//! Writes a directory for each node of a network that spans several hosts.

use std::{
    collections::HashMap,
    fmt,
    io::Write,
    net::{IpAddr, Ipv6Addr},
    path::Path,
    str::FromStr,
};

use flash_proto::Amount;
use flash_topologies::{Column, Row, Table, TextOptions, Topology};
use flashd::{Config, data_dir::DataDir};
use rayon::prelude::*;

use super::{
    Error, NodeConfigs, PersistentNetwork,
    directory::{self, Manifest, PEERS, TOPOLOGY},
    draft::Draft,
    member::Member,
};

const COLUMNS: [Column; 5] = [
    Column::required("name"),
    Column::required("address"),
    Column::optional("control"),
    Column::optional("metrics"),
    Column::optional("bind"),
];
/// The longest name that DNS allows.
const HOST_BYTES_MAX: usize = 253;

/// A host name or IP address, and a port.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(crate) struct Address {
    /// An IPv6 address has its brackets.
    host: String,
    port: u16,
}

impl Address {
    fn on_ip(ip: IpAddr, port: u16) -> Self {
        Self { host: if ip.is_ipv6() { format!("[{ip}]") } else { ip.to_string() }, port }
    }

    /// Reads another address of the same node, where a port alone stands for this host.
    fn beside(&self, text: &str) -> Result<Self, String> {
        if text.contains(':') { text.parse() } else { format!("{}:{text}", self.host).parse() }
    }
}

impl FromStr for Address {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let unreadable =
            || format!("{text:?} is not HOST:PORT, as a.example:9735 or [fd00::1]:9735 is");
        let (host, port) = text.rsplit_once(':').ok_or_else(unreadable)?;
        let port = port.parse().ok().filter(|&port| port > 0).ok_or_else(unreadable)?;
        let ip = match host.strip_prefix('[').and_then(|host| host.strip_suffix(']')) {
            Some(ip) => Some(ip.parse::<Ipv6Addr>().map_err(|_| unreadable())?.into()),
            None => host.parse().ok().map(IpAddr::V4),
        };
        let is_name = (1..=HOST_BYTES_MAX).contains(&host.len())
            && host.starts_with(|c: char| c.is_ascii_alphanumeric())
            && host.chars().all(|c| c.is_ascii_alphanumeric() || "._-".contains(c));
        match ip {
            Some(ip) if ip.is_unspecified() => {
                Err(format!("others cannot dial {text:?}; to listen on {ip}, give that as `bind`"))
            }
            Some(ip) => Ok(Self::on_ip(ip, port)),
            None if is_name => Ok(Self { host: host.to_ascii_lowercase(), port }),
            None => Err(unreadable()),
        }
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.host, self.port)
    }
}

/// Where one node can be reached.
#[derive(Debug, Clone)]
pub(crate) struct Host {
    peer: Address,
    control: Address,
    metrics: Option<Address>,
    /// What it listens on, if not on those addresses themselves.
    bind: Option<IpAddr>,
}

impl Host {
    /// The control port is by default the one after the peer port.
    pub(crate) fn new(
        address: &str,
        control: Option<&str>,
        metrics: Option<&str>,
        bind: Option<&str>,
    ) -> Result<Self, String> {
        let peer: Address = address.parse()?;
        let next_port = (u32::from(peer.port) + 1).to_string();
        let control = peer.beside(control.unwrap_or(&next_port))?;
        let metrics = metrics.map(|metrics| peer.beside(metrics)).transpose()?;
        let ip = |text: &str| {
            let ip = text.trim_matches(['[', ']']).parse();
            ip.map_err(|_| format!("{text:?} is not an IP address to bind, as 0.0.0.0 or :: is"))
        };
        Ok(Self { peer, control, metrics, bind: bind.map(ip).transpose()? })
    }

    fn from_row(row: &Row<'_>) -> Result<Self, String> {
        let optional = |column| Some(row.text(column)).filter(|text| !text.is_empty());
        Self::new(row.text(1), optional(2), optional(3), optional(4))
    }

    fn addresses(&self) -> impl Iterator<Item = &Address> {
        [&self.peer, &self.control].into_iter().chain(&self.metrics)
    }

    fn listen(&self, address: &Address) -> String {
        self.bind.map_or_else(|| address.clone(), |ip| Address::on_ip(ip, address.port)).to_string()
    }

    pub(super) fn control(&self) -> String {
        self.control.to_string()
    }

    pub(super) fn check_free(&self, members: &[Member]) -> Result<(), Error> {
        for address in self.addresses().map(Address::to_string) {
            let uses =
                |m: &&Member| m.address == address || m.remote_control == Some(address.clone());
            if let Some(Member { name, .. }) = members.iter().find(uses) {
                return Err(Error::Invalid(format!("node {name:?} already uses {address}")));
            }
        }
        Ok(())
    }

    pub(super) fn member(&self, dir: &Path, name: &str) -> Result<Member, Error> {
        let mut member = Member::init(name, self.peer.to_string(), DataDir::in_network(dir, name))?;
        member.remote_control = Some(self.control());
        Ok(member)
    }
}

impl PersistentNetwork {
    /// Makes a network in `dir` for the hosts that `hosts_file` gives, and starts nothing. Returns
    /// it with notes on how the file was read.
    pub(crate) fn create_remote(
        dir: &Path,
        founding: Topology,
        hosts_file: &Path,
        configs: &NodeConfigs,
    ) -> Result<(Self, Vec<String>), Error> {
        let (hosts, notes) = read(hosts_file, &founding)?;
        let draft = Draft::new(dir)?;
        let network = Self::lay_out_remote(dir, founding, &hosts, configs)?;
        network.manifest.write(dir)?;
        draft.keep();
        Ok((network, notes))
    }

    /// Writes the files of a network with these hosts, which are in the topology's order. The
    /// caller writes the manifest, after any files of its own.
    pub(super) fn lay_out_remote(
        dir: &Path,
        founding: Topology,
        hosts: &[Host],
        configs: &NodeConfigs,
    ) -> Result<Self, Error> {
        let members: Vec<_> = (founding.names.iter().zip(hosts))
            .map(|(name, host)| host.member(dir, name))
            .collect::<Result<_, _>>()?;
        (members.par_iter().zip(hosts)).enumerate().try_for_each(|(node, (member, host))| {
            write_data_dir(member, host, &configs.of(node), &founding, &members)
        })?;
        directory::write_topology(dir, &founding)?;
        directory::write_peers(dir, &members)?;
        let controls = founding.names.iter().cloned().zip(hosts.iter().map(Host::control));
        let manifest = Manifest::new(Some(controls.collect()));
        Ok(Self { dir: dir.into(), manifest, founding, members })
    }
}

/// A host for each node, in the topology's order.
fn read(path: &Path, topology: &Topology) -> Result<(Vec<Host>, Vec<String>), Error> {
    let (resolver, mut hosts) = (topology.resolver(), vec![None; topology.names.len()]);
    let mut lines = HashMap::new();
    let notes = Table::read(path, &COLUMNS, &TextOptions::default())?.for_each(|row| {
        let node = resolver.resolve(row.text(0)).map_err(|cause| row.error(cause))?;
        let host = Host::from_row(row).map_err(|cause| row.error(cause))?;
        for address in host.addresses() {
            if let Some(line) = lines.insert(address.clone(), row.line()) {
                let hint = "a node's control port is by default the one after its own";
                return Err(row.error(format!("{address} is taken on line {line} ({hint})")));
            }
        }
        let earlier = hosts[node.index()].replace(host);
        earlier.map_or(Ok(()), |_| Err(row.error(format!("{:?} is listed twice", row.text(0)))))
    })?;
    let found = hosts.into_iter().zip(&topology.names).map(|(host, name)| {
        host.ok_or_else(|| Error::file(path, format!("the node {name:?} has no address")))
    });
    Ok((found.collect::<Result<_, _>>()?, notes))
}

/// Fills a node's directory with all that it needs to run anywhere.
pub(super) fn write_data_dir(
    member: &Member,
    host: &Host,
    config: &Config,
    founding: &Topology,
    peers: &[Member],
) -> Result<(), Error> {
    let (data_dir, mut config) = (member.data_dir.path(), config.clone());
    config.name = member.name.clone();
    (config.topology, config.peers) = (TOPOLOGY.into(), PEERS.into());
    config.listen = Some(host.listen(&host.peer));
    config.control = host.listen(&host.control);
    config.metrics = host.metrics.as_ref().map(|metrics| host.listen(metrics));
    config.save(&member.data_dir.config_path())?;
    // `flash-cli` looks here first, and the config may hold only an address to bind.
    directory::replace(&data_dir.join("control.addr"), |text| writeln!(text, "{}", host.control))?;
    directory::write_topology(data_dir, &seen_by(&member.name, founding))?;
    directory::write_peers(data_dir, peers)
}

/// The network with every channel that is not this node's split evenly, which shows only its size.
fn seen_by(name: &str, founding: &Topology) -> Topology {
    let mut public = founding.clone();
    for channel in &mut public.channels {
        if channel.ends.iter().all(|end| founding.names[end.index()] != name) {
            let half = Amount::from_micros(channel.capacity().micros() / 2);
            channel.balances = [half, channel.capacity().saturating_sub(half)];
        }
    }
    public
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn addresses_are_read_in_one_spelling() {
        for (text, expected) in [
            ("10.0.0.1:1", "10.0.0.1:1"),
            ("Node-1.Example:65535", "node-1.example:65535"),
            ("[FD00:0::01]:9735", "[fd00::1]:9735"),
        ] {
            assert_eq!(text.parse::<Address>().unwrap().to_string(), expected);
        }
    }

    #[test]
    fn an_address_that_cannot_be_dialled_is_refused() {
        let wrong = "host host: :1 host:0 host:65536 fd00::1:9735 [fd00::1] [host]:1 =a:1 a/b:1 \
                     0.0.0.0:1 [::]:1 é:1";
        for text in wrong.split_whitespace() {
            assert!(text.parse::<Address>().is_err(), "{text}");
        }
        assert!(Host::new("host:65535", None, None, None).is_err());
    }
}
