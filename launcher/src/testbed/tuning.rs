//! How the system should run many copies of one program on a few cores.
//!
//! Both settings are hints: where the system refuses one, the nodes are only slower.

use std::process::{Child, Command};

use rustix::process::{Pid, getpriority_process, setpriority_process};

/// Leaves the launcher about ten times a node's share of the processor.
const NICENESS: i32 = 10;

/// Starts a process without address randomisation. The processor predicts branches by address, so
/// copies of a program at the same addresses find the predictor warm after every switch.
pub(crate) fn spawn_at_fixed_addresses(command: &mut Command) -> std::io::Result<Child> {
    #[cfg(target_os = "linux")]
    {
        use nix::sys::personality::{self, Persona};

        // The setting belongs to this thread, and a child inherits it.
        if let Ok(usual) = personality::get()
            && personality::set(usual | Persona::ADDR_NO_RANDOMIZE).is_ok()
        {
            let child = command.spawn();
            let _ = personality::set(usual);
            return child;
        }
    }
    command.spawn()
}

/// Under a heavy load the launcher has the work of ten nodes. With only a node's share, it would
/// be where most of the payments that should be in flight are waiting.
pub(super) fn yield_to_launcher(child: &Child) {
    let pid = Some(Pid::from_child(child));
    let _ = getpriority_process(pid).and_then(|nice| setpriority_process(pid, nice + NICENESS));
}
