//! The figures that runs are compared by.

use flash_proto::Amount;

use crate::{
    Figures, NodeGroup, Summary,
    chart::{Axis, Unit},
};

#[derive(Debug, Clone, Copy)]
pub struct Metric {
    /// Its name in JSON, CSV and file names.
    pub key: &'static str,
    /// Its name for a person.
    pub label: &'static str,
    pub unit: Unit,
    pub(super) read: Read,
    /// The least and the most that it can be.
    pub(super) least: f64,
    pub(super) most: f64,
    is_money: bool,
    /// The label of its axis, if not its own. Charts side by side share a scale if they share this.
    quantity: Option<&'static str>,
}

#[derive(Debug, Clone, Copy)]
pub(super) enum Read {
    /// A statistic, which a run with no such payments does not have.
    Number(fn(&Summary) -> Option<f64>),
    /// A sum of money, which files hold exactly.
    Money(fn(&Summary) -> Amount),
}

impl Metric {
    const fn number(
        key: &'static str,
        label: &'static str,
        unit: Unit,
        read: fn(&Summary) -> Option<f64>,
    ) -> Self {
        Self {
            key,
            label,
            unit,
            read: Read::Number(read),
            least: 0.0,
            most: f64::INFINITY,
            is_money: false,
            quantity: None,
        }
    }

    /// A share of some payments.
    const fn proportion(
        key: &'static str,
        label: &'static str,
        read: fn(&Summary) -> Option<f64>,
    ) -> Self {
        Self { most: 1.0, ..Self::number(key, label, Unit::Share, read) }
    }

    const fn money(key: &'static str, label: &'static str, read: fn(&Summary) -> Amount) -> Self {
        Self {
            key,
            label,
            unit: Unit::Number,
            read: Read::Money(read),
            least: 0.0,
            most: f64::INFINITY,
            is_money: true,
            quantity: None,
        }
    }

    /// A mean of amounts.
    const fn mean_money(
        key: &'static str,
        label: &'static str,
        read: fn(&Summary) -> Option<f64>,
    ) -> Self {
        Self { is_money: true, ..Self::number(key, label, Unit::Number, read) }
    }

    /// The same for a figure that may be below zero.
    const fn signed(self) -> Self {
        Self { least: f64::NEG_INFINITY, ..self }
    }

    /// The same on an axis that other metrics have too.
    const fn measuring(self, quantity: &'static str) -> Self {
        Self { quantity: Some(quantity), ..self }
    }

    pub fn of(&self, run: &Summary) -> Option<f64> {
        match self.read {
            Read::Number(read) => read(run),
            Read::Money(read) => Some(read(run).to_f64()),
        }
    }

    /// Its axis, in the money of `run`.
    pub(super) fn axis(&self, run: &Summary) -> Axis {
        let axis = Axis::new(self.quantity.unwrap_or(self.label), self.unit);
        if self.is_money { axis.counting(run.money_unit()) } else { axis }
    }

    /// Its label with a capital, to start a chart's title.
    pub fn title(&self) -> String {
        self.label[..1].to_uppercase() + &self.label[1..]
    }

    /// Its part of a chart's name.
    pub fn slug(&self) -> String {
        self.key.trim_end_matches("_us").replace('_', "-")
    }
}

fn some(figures: &Figures) -> Option<&Figures> {
    (figures.payments > 0).then_some(figures)
}

pub const RATIO: Metric =
    Metric::proportion("success_ratio", "success ratio", |run| Some(some(&run.all)?.success_ratio));
pub const VOLUME: Metric =
    Metric::money("success_volume", "success volume", |run| run.all.success_volume);
pub const MESSAGES: Metric =
    Metric::number("messages_per_payment", "messages per payment", Unit::Number, |run| {
        Some(some(&run.all)?.each(run.all.messages))
    });
pub const PROBE_HOPS: Metric =
    Metric::number("probe_hops", "probe hops", Unit::Number, |run| Some(run.all.probe_hops as f64));
pub const DELAY: Metric = Metric::number("mean_delay_us", "mean delay", Unit::Micros, |run| {
    Some(some(&run.all)?.delay_us.mean)
});
pub const MICE_DELAY: Metric =
    Metric::number("mice_mean_delay_us", "mean delay of mice", Unit::Micros, |run| {
        Some(some(&run.mice)?.delay_us.mean)
    });
pub const FEES: Metric = Metric::money("fees", "fees", |run| run.all.fees);
pub const FEE_RATE: Metric =
    Metric::number("fee_rate", "fee per unit delivered", Unit::Share, |run| run.all.fee_rate());
pub const ELEPHANT_FEE_RATE: Metric =
    Metric::number("elephant_fee_rate", "fee per unit for elephants", Unit::Share, |run| {
        run.elephants.fee_rate()
    });
pub const MICE_VOLUME: Metric =
    Metric::money("mice_success_volume", "success volume of mice", |run| run.mice.success_volume);
pub const MICE_PROBE_HOPS: Metric =
    Metric::number("mice_probe_hops", "probe hops of mice", Unit::Number, |run| {
        Some(run.mice.probe_hops as f64)
    });

const fn time(key: &'static str, label: &'static str, read: fn(&Summary) -> Option<f64>) -> Metric {
    Metric::number(key, label, Unit::Micros, read)
}

pub(super) const ATTEMPTS: Metric =
    Metric::number("attempts_per_payment", "attempts per payment", Unit::Number, |run| {
        Some(some(&run.all)?.each(run.all.attempts))
    });
pub(super) const DELAYS: [Metric; 3] = [
    time("p50_delay_us", "median delay", |run| Some(some(&run.all)?.delay_us.p50 as f64)),
    time("p90_delay_us", "p90 delay", |run| Some(some(&run.all)?.delay_us.p90 as f64)),
    time("p99_delay_us", "p99 delay", |run| Some(some(&run.all)?.delay_us.p99 as f64)),
];
pub(super) const RESPONSES: [Metric; 3] = [
    time("p50_response_us", "median wait and delay", |run| {
        Some(some(&run.all)?.response_us.p50 as f64)
    }),
    time("p90_response_us", "p90 wait and delay", |run| {
        Some(some(&run.all)?.response_us.p90 as f64)
    }),
    time("p99_response_us", "p99 wait and delay", |run| {
        Some(some(&run.all)?.response_us.p99 as f64)
    }),
];
pub(super) const WAIT: Metric =
    time("p50_wait_us", "median wait", |run| Some(some(&run.all)?.wait_us.p50 as f64));
pub(super) const THROUGHPUT: Metric =
    Metric::number("payments_per_s", "payments completed per second", Unit::Number, |run| {
        Some(some(&run.all)?.payments_per_s)
    });

pub(super) const DELIVERED_ATTEMPTS: Metric =
    Metric::number("attempts_per_delivered", "attempts if delivered", Unit::Number, |run| {
        run.all.delivered.attempts_per_payment()
    });
pub(super) const UNDELIVERED_ATTEMPTS: Metric =
    Metric::number("attempts_per_undelivered", "attempts if undelivered", Unit::Number, |run| {
        run.all.undelivered.attempts_per_payment()
    });
pub(super) const DELIVERED_DELAY: Metric =
    time("delivered_delay_us", "mean delay if delivered", |run| {
        Some(run.all.delivered.delays()?.mean)
    });
pub(super) const UNDELIVERED_DELAY: Metric =
    time("undelivered_delay_us", "mean delay if undelivered", |run| {
        Some(run.all.undelivered.delays()?.mean)
    });
pub(super) const DELIVERED_P99: Metric =
    time("p99_delivered_delay_us", "p99 delay if delivered", |run| {
        Some(run.all.delivered.delays()?.p99 as f64)
    });
pub(super) const TIMED_OUT: Metric =
    Metric::number("timed_out", "payments timed out", Unit::Number, |run| {
        Some(run.all.timed_out as f64)
    });
pub(super) const FEASIBLE: Metric = Metric::proportion("feasible_ratio", "share feasible", |run| {
    Some(run.all.each(run.all.feasible? as u64))
});
pub(super) const FEASIBLE_SUCCESS: Metric =
    Metric::proportion("feasible_success_ratio", "success ratio if feasible", |run| {
        run.all.feasible_success_ratio
    });
pub(super) const RECURRING: Metric =
    Metric::proportion("recurring_share", "share recurring", |run| run.recurring_share);
/// These payments fail whatever the scheme does.
pub(super) const REMOVED_ENDS: Metric =
    Metric::proportion("removed_end_share", "share from or to removed nodes", |run| {
        // A mixed network counts them only for all of its senders together.
        let is_part_of_mix = run.by_scheme.contains_key(&run.scheme);
        let payments = run.removed.map_or(0, |removed| removed.payments);
        Some(some(&run.all).filter(|_| !is_part_of_mix)?.each(payments as u64))
    });
/// What the payments were like, which no scheme changes.
pub(super) const WORKLOAD: [Metric; 2] = [RECURRING, REMOVED_ENDS];

fn with_agent(run: &Summary) -> Option<&NodeGroup> {
    Some(&run.agents.as_ref()?.with_agent)
}

fn without_agent(run: &Summary) -> Option<&NodeGroup> {
    Some(&run.agents.as_ref()?.without_agent)
}

fn income_per_node(group: &NodeGroup) -> Option<f64> {
    group.per_node(group.fees_earned.to_f64())
}

const NODES_WITH_AGENT: Metric =
    Metric::number("nodes_with_agent", "nodes with an agent", Unit::Number, |run| {
        Some(with_agent(run)?.nodes as f64)
    });
pub(super) const NODES_WITHOUT_AGENT: Metric =
    Metric::number("nodes_without_agent", "nodes without an agent", Unit::Number, |run| {
        Some(without_agent(run)?.nodes as f64)
    });
pub(super) const INCOME_WITH_AGENT: Metric =
    Metric::mean_money("income_with_agent", "income with an agent", |run| {
        income_per_node(with_agent(run)?)
    });
pub(super) const AGENT_FEES: Metric =
    Metric::mean_money("agent_fees_paid", "fees paid by agents", |run| {
        let group = with_agent(run)?;
        group.per_node(group.agent_fees_paid.to_f64())
    });
pub(super) const NET_INCOME_WITH_AGENT: Metric =
    Metric::mean_money("net_income_with_agent", "net income with an agent", |run| {
        with_agent(run)?.net_income_per_node()
    })
    .measuring("net income per node")
    .signed();
/// These nodes pay no agent's fees, so this is their income too.
pub(super) const NET_INCOME_WITHOUT_AGENT: Metric =
    Metric::mean_money("net_income_without_agent", "net income without an agent", |run| {
        without_agent(run)?.net_income_per_node()
    })
    .measuring("net income per node");
pub(super) const NET_INCOME_GAP: Metric =
    Metric::mean_money("net_income_gap", "net income gap", |run| {
        Some(NET_INCOME_WITH_AGENT.of(run)? - NET_INCOME_WITHOUT_AGENT.of(run)?)
    })
    .signed();
pub(super) const RATIO_WITH_AGENT: Metric =
    Metric::proportion("success_ratio_with_agent", "success with an agent", |run| {
        with_agent(run)?.success_ratio()
    })
    .measuring("success ratio");
pub(super) const RATIO_WITHOUT_AGENT: Metric =
    Metric::proportion("success_ratio_without_agent", "success without an agent", |run| {
        without_agent(run)?.success_ratio()
    })
    .measuring("success ratio");

/// The figures of the nodes with an agent and without. Each sum of money is per node.
pub(super) const BY_AGENT: [Metric; 9] = [
    NODES_WITH_AGENT,
    NODES_WITHOUT_AGENT,
    INCOME_WITH_AGENT,
    AGENT_FEES,
    NET_INCOME_WITH_AGENT,
    NET_INCOME_WITHOUT_AGENT,
    NET_INCOME_GAP,
    RATIO_WITH_AGENT,
    RATIO_WITHOUT_AGENT,
];

/// The columns of `runs.csv` come in three groups, so that none moves when others are added: these
/// stand before `audit_ok`, [`ADDED`] after it, and [`LAST`] after the files and the swept flag.
/// [`BY_AGENT`] and then [`WORKLOAD`] follow those.
pub(super) const FIRST: [Metric; 8] =
    [RATIO, VOLUME, MESSAGES, PROBE_HOPS, DELAY, MICE_DELAY, FEES, FEE_RATE];
pub(super) const ADDED: [Metric; 9] = [
    ATTEMPTS,
    DELAYS[0],
    DELAYS[1],
    DELAYS[2],
    RESPONSES[0],
    RESPONSES[1],
    RESPONSES[2],
    WAIT,
    THROUGHPUT,
];
pub(super) const LAST: [Metric; 8] = [
    DELIVERED_ATTEMPTS,
    DELIVERED_DELAY,
    DELIVERED_P99,
    UNDELIVERED_ATTEMPTS,
    UNDELIVERED_DELAY,
    TIMED_OUT,
    FEASIBLE,
    FEASIBLE_SUCCESS,
];

/// What the files of `compare` hold.
pub(super) fn all() -> impl Iterator<Item = Metric> {
    FIRST.into_iter().chain(ADDED).chain(LAST).chain(BY_AGENT).chain(WORKLOAD)
}
