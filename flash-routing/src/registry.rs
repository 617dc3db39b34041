//! The schemes and agents that a program offers by name, each with parameters of its own.

use std::{
    fmt,
    ops::RangeInclusive,
    panic::{RefUnwindSafe, UnwindSafe},
    str::FromStr,
    sync::Arc,
    time::Duration,
};

use flash_proto::Rules;

use crate::{
    Agent, AgentRun, Router, Scheme, Settings, SettingsError, Spec,
    schemes::{NAMES, Oracle},
};

type Factory<T> = dyn Fn(&mut Parameters<'_>) -> Result<T, SettingsError> + Send + Sync;

/// Maps each scheme's and each agent's name to a factory that makes one instance per node.
///
/// The default holds the built-in ones. A user chooses one and its parameters by writing
/// `name:key=value:key=value`.
///
/// ```
/// use flash_routing::{Failure, Payment, Registry, Scheme, Settings};
///
/// struct Timid(u32);
///
/// impl Scheme for Timid {
///     async fn route(&self, payment: &mut Payment) -> Result<(), Failure> {
///         Err(payment.shortfall())
///     }
/// }
///
/// let schemes = Registry::default().with("timid", |given| Ok(Timid(given.get("tries", 3)?)));
/// let mut settings = Settings::default();
/// settings.scheme = "timid:tries=5".into();
/// assert!(schemes.build(&settings).is_ok());
/// settings.scheme = "timid:paths=5".into();
/// assert!(schemes.build(&settings).is_err());
/// ```
#[derive(Clone)]
pub struct Registry {
    entries: Vec<(String, Arc<Factory<Router>>)>,
    agents: Vec<(String, Arc<Factory<AgentRun>>)>,
    /// The names of the schemes that cannot work without probes.
    probing: Vec<String>,
}

// A registry never changes once it is built, so a panic cannot leave it half changed.
impl UnwindSafe for Registry {}
impl RefUnwindSafe for Registry {}

impl Registry {
    pub(crate) fn empty() -> Self {
        Self { entries: Vec::new(), agents: Vec::new(), probing: Vec::new() }
    }

    /// Adds a scheme. `factory` runs once per node, and must read every parameter that the scheme
    /// takes: any other is refused.
    ///
    /// # Panics
    /// If the name is taken or is `oracle`, or is not a letter followed by letters, digits, `-`
    /// and `_`.
    #[must_use]
    pub fn with<S: Scheme>(
        mut self,
        name: &str,
        factory: impl Fn(&mut Parameters<'_>) -> Result<S, SettingsError> + Send + Sync + 'static,
    ) -> Self {
        if let Err(problem) = self.check_name(name) {
            panic!("{problem}");
        }
        let make_router = move |given: &mut Parameters<'_>| factory(given).map(Router::new);
        self.entries.push((name.into(), Arc::new(make_router)));
        self
    }

    /// Why [`Registry::with`] would refuse this name, if it would.
    pub fn check_name(&self, name: &str) -> Result<(), String> {
        check_word("a scheme", name)?;
        if name == Oracle::NAME || self.names().any(|taken| taken == name) {
            return Err(format!("a scheme is named {name:?} already"));
        }
        Ok(())
    }

    /// Says that the scheme added last cannot work without probes, so that it is refused under
    /// rules that allow none.
    #[must_use]
    pub fn needing_probes(mut self) -> Self {
        if let Some((name, _)) = self.entries.last() {
            self.probing.push(name.clone());
        }
        self
    }

    /// Whether the scheme of this name can work under these rules.
    pub fn suits(&self, name: &str, rules: Rules) -> bool {
        rules.allows_probes() || !self.probing.iter().any(|probing| probing == name)
    }

    /// The schemes' names, in the order in which they were added.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        self.entries.iter().map(|(name, _)| name.as_str())
    }

    /// A new instance, for one node, of the scheme that `settings` name.
    pub fn build(&self, settings: &Settings) -> Result<Router, SettingsError> {
        let name = settings.scheme_name();
        let Some((_, factory)) = self.entries.iter().find(|(known, _)| known == name) else {
            return Err(self.unknown(name));
        };
        if !self.suits(name, settings.rules) {
            return Err(SettingsError::NeedsProbes(name.into()));
        }
        settings.check()?;
        make(factory.as_ref(), &settings.scheme, settings)
    }

    /// Adds an agent, as [`Registry::with`] adds a scheme. Its parameters cannot include `on`, which
    /// chooses its nodes.
    ///
    /// # Panics
    /// If another agent has the name, or it is not a letter followed by letters, digits, `-` and `_`.
    #[must_use]
    pub fn with_agent<A: Agent>(
        mut self,
        name: &str,
        factory: impl Fn(&mut Parameters<'_>) -> Result<A, SettingsError> + Send + Sync + 'static,
    ) -> Self {
        if let Err(problem) = self.check_agent_name(name) {
            panic!("{problem}");
        }
        let label = name.to_owned();
        let make_run = move |given: &mut Parameters<'_>| Ok(AgentRun::new(&label, factory(given)?));
        self.agents.push((name.into(), Arc::new(make_run)));
        self
    }

    /// Why [`Registry::with_agent`] would refuse this name, if it would.
    pub fn check_agent_name(&self, name: &str) -> Result<(), String> {
        check_word("an agent", name)?;
        if self.agent_names().any(|taken| taken == name) {
            return Err(format!("an agent is named {name:?} already"));
        }
        Ok(())
    }

    /// The agents' names, in the order in which they were added.
    pub fn agent_names(&self) -> impl Iterator<Item = &str> {
        self.agents.iter().map(|(name, _)| name.as_str())
    }

    /// A new instance, for one node, of the agent that `text` names with its parameters.
    pub fn build_agent(&self, text: &str, settings: &Settings) -> Result<AgentRun, SettingsError> {
        let name = Spec::name_in(text);
        let Some((_, factory)) = self.agents.iter().find(|(known, _)| known == name) else {
            let known = self.agent_names().map(String::from).collect();
            return Err(SettingsError::UnknownAgent { name: name.into(), known });
        };
        make(factory.as_ref(), text, settings)
    }

    /// The error for a name that is not in this registry.
    fn unknown(&self, name: &str) -> SettingsError {
        if name == "ldk" {
            return SettingsError::NeedsFeature(name.into());
        }
        let known: Vec<_> = self.names().map(String::from).collect();
        if known == NAMES {
            return SettingsError::UnknownScheme(name.into());
        }
        SettingsError::NotRegistered { name: name.into(), known }
    }
}

fn check_word(kind: &str, name: &str) -> Result<(), String> {
    let is_word = name.starts_with(char::is_alphabetic)
        && name.chars().all(|c| c.is_alphanumeric() || "-_".contains(c));
    if !is_word {
        return Err(format!("{kind}'s name is a letter, then letters, digits, - and _: {name:?}"));
    }
    Ok(())
}

/// Calls a factory with the parameters in `text`, and refuses any that it does not read.
fn make<T>(factory: &Factory<T>, text: &str, settings: &Settings) -> Result<T, SettingsError> {
    let mut parameters = Parameters { settings, spec: Spec::parse(text)? };
    let made = factory(&mut parameters)?;
    parameters.spec.check_all_read()?;
    Ok(made)
}

impl fmt::Debug for Registry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.names()).finish()
    }
}

/// The `key=value` pairs that follow a scheme's or an agent's name.
#[derive(Debug)]
pub struct Parameters<'a> {
    settings: &'a Settings,
    spec: Spec<'a>,
}

impl<'a> Parameters<'a> {
    /// The settings that all schemes share, such as the threshold between mice and elephants.
    pub fn settings(&self) -> &'a Settings {
        self.settings
    }

    /// The last value given for `key`, or else `default`.
    pub fn get<T: FromStr<Err: fmt::Display>>(
        &mut self,
        key: &str,
        default: T,
    ) -> Result<T, SettingsError> {
        self.spec.get(key, default)
    }

    /// The last whole number given for `key`, which must be in `range`, or else `default`.
    pub fn count(
        &mut self,
        key: &str,
        default: usize,
        range: RangeInclusive<usize>,
    ) -> Result<usize, SettingsError> {
        let count = self.get(key, default)?;
        if range.contains(&count) {
            return Ok(count);
        }
        let cause = format!("it is from {} to {}", range.start(), range.end());
        Err(SettingsError::parameter(format!("{key}={count}"), cause))
    }

    /// The parameter `sats_per_unit`, which is 1 by default, for a scheme whose constants are in
    /// satoshis.
    pub fn sats_per_unit(&mut self) -> Result<f64, SettingsError> {
        let sats = self.get("sats_per_unit", 1.0)?;
        if (1e-6..=1e9).contains(&sats) {
            return Ok(sats);
        }
        Err(SettingsError::parameter(format!("sats_per_unit={sats}"), "it is from 1e-6 to 1e9"))
    }

    /// The last time given for `key`, in seconds and above zero, or else `default`.
    pub fn seconds(&mut self, key: &str, default: Duration) -> Result<Duration, SettingsError> {
        let seconds = self.get(key, default.as_secs_f64())?;
        match Duration::try_from_secs_f64(seconds) {
            Ok(time) if !time.is_zero() => Ok(time),
            _ => {
                let cause = "it is a number of seconds above 0";
                Err(SettingsError::parameter(format!("{key}={seconds}"), cause))
            }
        }
    }

    /// Every value given for `key`, in order.
    pub fn get_all<T: FromStr<Err: fmt::Display>>(
        &mut self,
        key: &str,
    ) -> Result<Vec<T>, SettingsError> {
        self.spec.get_all(key)
    }

    /// Whether `key` is `on` or `off`, or else `default`.
    pub fn switch(&mut self, key: &str, default: bool) -> Result<bool, SettingsError> {
        self.spec.switch(key, default)
    }
}
