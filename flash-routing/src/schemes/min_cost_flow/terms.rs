//! Each direction's public terms as floats, since every flow problem reads them all.

use flash_proto::Amount;

use crate::{Change, Edge, Graph, NodeIx};

/// One direction's terms, in the network's units.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Terms {
    pub(super) source: NodeIx,
    pub(super) base_fee: f64,
    pub(super) fee_ppm: f64,
    pub(super) smallest_part: f64,
    /// Zero if the direction is disabled.
    pub(super) largest_part: Option<f64>,
}

impl Terms {
    fn of(graph: &Graph, edge: Edge) -> Self {
        let policy = graph.policy(edge);
        Self {
            source: graph.source(edge),
            base_fee: policy.base_fee.to_f64(),
            fee_ppm: policy.fee_ppm as f64,
            smallest_part: policy.min.to_f64(),
            largest_part: if policy.enabled { policy.max.map(Amount::to_f64) } else { Some(0.0) },
        }
    }
}

/// What a direction can carry, in the network's units.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Range {
    pub(super) lower: f64,
    pub(super) upper: f64,
}

/// One row per direction. Their order changes no result, but directions with the same limits start
/// out next to each other, so that a pass over the rows can treat them as one.
#[derive(Debug)]
pub(super) struct TermsTable {
    /// For each direction, its row.
    rows: Vec<u32>,
    pub(super) terms: Vec<Terms>,
    /// From nothing to the capacity.
    pub(super) public_ranges: Vec<Range>,
}

impl TermsTable {
    pub(super) fn of(graph: &Graph) -> Self {
        let mut edges: Vec<_> = (0..2 * graph.channel_count()).map(Edge::at).collect();
        edges.sort_by_cached_key(|&edge| {
            let policy = graph.policy(edge);
            (policy.enabled, graph.capacity(edge), policy.max)
        });
        let mut table =
            Self { rows: vec![0; edges.len()], terms: Vec::new(), public_ranges: Vec::new() };
        for edge in edges {
            table.add_row(graph, edge);
        }
        table
    }

    pub(super) fn update(&mut self, graph: &Graph, changes: &[Change]) {
        self.rows.resize(2 * graph.channel_count(), 0);
        for &Change { edge, before } in changes {
            if before.is_some() {
                let row = self.row(edge);
                self.terms[row] = Terms::of(graph, edge);
            } else {
                self.add_row(graph, edge);
            }
        }
    }

    fn add_row(&mut self, graph: &Graph, edge: Edge) {
        self.rows[edge.index()] = self.terms.len() as u32;
        self.terms.push(Terms::of(graph, edge));
        self.public_ranges.push(Range { lower: 0.0, upper: graph.capacity(edge).to_f64() });
    }

    #[inline]
    pub(super) fn row(&self, edge: Edge) -> usize {
        self.rows[edge.index()] as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Ignores the order of the rows.
    impl PartialEq for TermsTable {
        fn eq(&self, other: &Self) -> bool {
            let by_direction = |table: &Self| -> Vec<_> {
                let rows = table.rows.iter().map(|&row| row as usize);
                rows.map(|row| (table.terms[row], table.public_ranges[row])).collect()
            };
            self.terms.len() == other.terms.len() && by_direction(self) == by_direction(other)
        }
    }

    #[test]
    fn an_updated_table_equals_one_built_afresh() {
        crate::random_changes::check_updates(TermsTable::of, TermsTable::update);
    }
}
