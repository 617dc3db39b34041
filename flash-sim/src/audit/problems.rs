//! The list of what does not add up.

/// The most problems that an audit spells out.
pub(super) const PROBLEMS_MAX: usize = 100;

#[derive(Default)]
pub(super) struct Problems {
    listed: Vec<String>,
    unlisted: usize,
}

impl Problems {
    pub(super) fn add(&mut self, problem: String) {
        if self.listed.len() < PROBLEMS_MAX {
            self.listed.push(problem);
        } else {
            self.unlisted += 1;
        }
    }

    pub(super) fn into_list(mut self) -> Vec<String> {
        if self.unlisted > 0 {
            self.listed.push(format!("and {} more", self.unlisted));
        }
        self.listed
    }
}
