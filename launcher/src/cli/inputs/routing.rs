//! The flags that choose a scheme and its parameters.

use flash_proto::{Amount, Rules};
use flash_routing::{
    Registry, Settings, SettingsError,
    schemes::{self, MICE_PATHS_MAX},
};
use flash_topologies::{Transfer, Unit, threshold};
use flashd::flags::MppTimeout;
use serde::Serialize;

use super::{
    record,
    values::{self, Keyword},
};
use crate::cli::notes::note;

const DEFAULT_MICE_SHARE: f64 = 0.9;
const ELEPHANT_PATHS_MAX: usize = 1000;

impl Keyword for Rules {
    const WORDS: &[(&str, Self)] =
        &[("flash", Self::Flash), ("lightning", Self::Lightning), ("bolt", Self::Bolt)];
}

/// How every node routes.
#[derive(Debug, Clone, Default, PartialEq, clap::Args, Serialize)]
#[command(next_help_heading = "Routing")]
pub(in crate::cli) struct RoutingArgs {
    #[arg(long, value_name = "NAME[:KEY=VALUE]", value_parser = one_scheme)]
    pub(in crate::cli) scheme: Option<String>,
    /// What the nodes enforce. lightning: no probes, 20 hops, whole millisatoshis, and by default
    /// --max-parts 16 and --max-fee 1%+50. bolt: also no word of a part's arrival until the whole
    /// amount has arrived, slower refusals, and a reserve of 1% [default: flash]
    #[arg(long, value_parser = Rules::parser())]
    rules: Option<Rules>,
    /// Under bolt, how long a receiver holds an incomplete payment [default: 60]
    #[arg(long, value_name = "SECONDS", allow_negative_numbers = true)]
    mpp_timeout: Option<MppTimeout>,
    /// A payment above this is an elephant (large), and any other a mouse (small) [default: by --mice-share; with no workload 1800, or
    /// 890000 for a network in satoshis]
    #[arg(long, value_name = "AMOUNT", allow_negative_numbers = true)]
    threshold: Option<Amount>,
    /// Set the threshold so that this share of the workload are mice [default: 0.9]
    #[arg(long, value_name = "P", value_parser = values::share, allow_negative_numbers = true)]
    #[arg(conflicts_with = "threshold")]
    mice_share: Option<f64>,
    /// The most paths that an elephant probes, the paper's k [default: 20]
    #[arg(long, value_name = "K", value_parser = values::count(1, ELEPHANT_PATHS_MAX))]
    elephant_paths: Option<usize>,
    /// The paths kept for each receiver of mice, the paper's m; 0 routes mice as elephants
    /// [default: 4]
    #[arg(long, value_name = "M", value_parser = values::count(0, MICE_PATHS_MAX))]
    mice_paths: Option<usize>,
    /// Fill an elephant's paths in the order found, not for the lowest fee
    #[arg(long)]
    no_fee_lp: bool,
    /// Switch off these features of flash-plus
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    #[serde(serialize_with = "record::comma_list")]
    without: Vec<String>,
}

fn one_scheme(text: &str) -> Result<String, String> {
    if text.contains(',') {
        return Err(format!(
            "--scheme takes one scheme; for several, use `compare --schemes {text}`"
        ));
    }
    Ok(text.into())
}

/// Lets a built-in scheme run, with a note, if all that is wrong is a `k`, `m`, `lp` or `without`
/// that it has no use for. Like the flag of the same meaning, that then has no effect.
pub(in crate::cli) fn excuse_unused_parameters(settings: &mut Settings) {
    let Err(unused @ SettingsError::UnknownParameter { .. }) = schemes::build(settings) else {
        return;
    };
    let mut absorbed = settings.clone();
    if absorbed.absorb_parameters().is_ok() && schemes::build(&absorbed).is_ok() {
        note(&format!("{unused}, so that has no effect"));
        *settings = absorbed;
    }
}

/// Names the registered schemes in the help of `--scheme`, if `command` has that flag.
pub(in crate::cli) fn list_schemes(command: clap::Command, schemes: &Registry) -> clap::Command {
    let (names, default) = (Vec::from_iter(schemes.names()).join(", "), Settings::default().scheme);
    let help = format!(
        "The routing scheme, with any parameters of its own, as in flash:k=8. One of {names}; or \
         oracle, in the simulator [default: {default}, or flash-plus under Lightning's rules]"
    );
    command.mut_args(|arg| if arg.get_id() == "scheme" { arg.help(&help) } else { arg })
}

impl RoutingArgs {
    /// Whether any flag was given.
    pub(in crate::cli) fn given(&self) -> bool {
        *self != Self::default()
    }

    pub(in crate::cli) fn rules(&self) -> Rules {
        self.rules.unwrap_or_default()
    }

    /// Says so if `--mpp-timeout` was given for a network whose rules have no use for it.
    pub(in crate::cli) fn note_unused_mpp_timeout(&self, rules: Rules) {
        if self.mpp_timeout.is_some() && rules.acknowledges_parts() {
            note(MppTimeout::UNUSED);
        }
    }

    /// The settings for a workload, which is empty for a network that is only brought up. The
    /// engine checks the scheme's name.
    pub(in crate::cli) fn settings(&self, unit: Unit, workload: &[Transfer]) -> Settings {
        let mut settings = Settings::default();
        settings.rules = self.rules();
        if let Some(timeout) = self.mpp_timeout {
            settings.mpp_timeout_ms = timeout.milliseconds;
        }
        settings.scheme =
            self.scheme.as_deref().unwrap_or(schemes::default_under(settings.rules)).into();
        settings.threshold = (self.threshold)
            .or_else(|| threshold(workload, self.mice_share()?))
            .unwrap_or_else(|| self.threshold_without_workload(unit));
        settings.elephant_paths = self.elephant_paths.unwrap_or(settings.elephant_paths);
        settings.mice_paths = self.mice_paths.unwrap_or(settings.mice_paths);
        settings.fee_lp = !self.no_fee_lp;
        settings.without.clone_from(&self.without);
        excuse_unused_parameters(&mut settings);
        settings
    }

    /// Replaces the flags with the settings that applied. A network that exists has its own.
    pub(super) fn fill_defaults(&mut self, settings: &Settings) {
        self.scheme = Some(settings.scheme.clone());
        self.rules = Some(settings.rules);
        self.mpp_timeout = match settings.rules.acknowledges_parts() {
            true => None,
            false => Some(MppTimeout { milliseconds: settings.mpp_timeout_ms }),
        };
        // The share has served to find the threshold.
        self.threshold = Some(settings.threshold);
        self.mice_share = None;
        self.elephant_paths = Some(settings.elephant_paths);
        self.mice_paths = Some(settings.mice_paths);
        self.no_fee_lp = !settings.fee_lp;
        self.without.clone_from(&settings.without);
    }

    /// The share that sets the threshold, unless that is given outright.
    pub(super) fn mice_share(&self) -> Option<f64> {
        self.threshold.is_none().then(|| self.mice_share.unwrap_or(DEFAULT_MICE_SHARE))
    }

    fn threshold_without_workload(&self, unit: Unit) -> Amount {
        let threshold = unit.threshold();
        if self.mice_share.is_some() {
            note(&format!("--mice-share needs a workload, so the threshold is {threshold}"));
        } else if unit == Unit::Satoshi {
            note(&format!("the network is in satoshis, so the threshold is {threshold} sat"));
        }
        threshold
    }
}
