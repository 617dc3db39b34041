//! The tiles at the top of a comparison's report, which name a winner only if there is one.

use flash_routing::schemes::Oracle;

use super::{Comparison, Metric, metric};
use crate::page::Headline;

struct Contest {
    label: &'static str,
    /// For a scheme that has no rival.
    label_alone: &'static str,
    metric: Metric,
    is_more_better: bool,
}

const CONTESTS: [Contest; 5] = [
    Contest {
        label: "Most volume",
        label_alone: "Volume",
        metric: metric::VOLUME,
        is_more_better: true,
    },
    Contest {
        label: "Highest success ratio",
        label_alone: "Success ratio",
        metric: metric::RATIO,
        is_more_better: true,
    },
    Contest {
        label: "Fewest messages",
        label_alone: "Messages",
        metric: metric::MESSAGES,
        is_more_better: false,
    },
    Contest {
        label: "Fewest attempts if delivered",
        label_alone: "Attempts if delivered",
        metric: metric::DELIVERED_ATTEMPTS,
        is_more_better: false,
    },
    Contest {
        label: "Least mean delay if delivered",
        label_alone: "Mean delay if delivered",
        metric: metric::DELIVERED_DELAY,
        is_more_better: false,
    },
];

pub(super) fn all(comparison: &Comparison) -> Vec<Headline> {
    let audit = Headline::audit(comparison.failed_audits().is_empty(), "of every run".into());
    CONTESTS.iter().filter_map(|contest| contest.headline(comparison)).chain([audit]).collect()
}

impl Contest {
    /// The best mean, and who has it. The oracle is a yardstick, and takes no part.
    fn headline(&self, comparison: &Comparison) -> Option<Headline> {
        let mut means = Vec::new();
        for (contender, name, _) in comparison.contenders() {
            let takes_part =
                name != Oracle::NAME && (contender == 0 || comparison.is_paired(contender));
            if takes_part && let Some(spread) = comparison.spread(contender, &self.metric) {
                means.push((contender, spread.mean));
            }
        }
        let sign = if self.is_more_better { -1.0 } else { 1.0 };
        means.sort_by(|a, b| (sign * a.1).total_cmp(&(sign * b.1)));
        let (&(leader, best), others) = means.split_first()?;
        let value = self.metric.unit.short(best);
        let leader_name = comparison.labels[leader].as_str();
        if others.is_empty() {
            return Some(Headline::new(self.label_alone, value, leader_name.into()));
        }

        let is_beaten = |other| {
            let lead = comparison.difference_from(leader, other, &self.metric);
            lead.is_some_and(|lead| lead.excludes_zero() && sign * lead.mean < 0.0)
        };
        let close = others.iter().filter(|&&(other, _)| !is_beaten(other));
        let close: Vec<_> = close.map(|&(other, _)| comparison.labels[other].as_str()).collect();
        let detail = if !comparison.has_intervals() {
            "no interval, so no clear lead".into()
        } else if close.is_empty() {
            leader_name.into()
        } else {
            format!("no clear lead among {leader_name}, {}", close.join(", "))
        };
        Some(Headline::new(self.label, value, detail))
    }
}
