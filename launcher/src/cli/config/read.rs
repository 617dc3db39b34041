//! Reads the file that `--config` names.

use std::{ffi::OsString, fs::File, io::Read, ops::Range, path::Path};

use anyhow::{Context, Result, anyhow, bail, ensure};
use toml::de::{DeTable, DeValue};

use super::{Config, VERSION, absolute, takes_paths};
use crate::cli::{
    given::{self, Given},
    sweep::has_placeholder,
};

const BYTES_MAX: usize = 1 << 20;

/// Adds the file's flags and checksums to `config`. Its paths count from the file's own folder.
pub(super) fn read<A: clap::Args>(path: &Path, config: &mut Config) -> Result<()> {
    let mut bytes = Vec::new();
    (File::open(path).and_then(|file| file.take(BYTES_MAX as u64 + 1).read_to_end(&mut bytes)))
        .with_context(|| format!("cannot read {}", path.display()))?;
    ensure!(bytes.len() <= BYTES_MAX, "{}: a file of flags is at most 1 MiB", path.display());
    let place = |span: Range<usize>| {
        let line = 1 + bytes.iter().take(span.start).filter(|&&byte| byte == b'\n').count();
        format!("{}, line {line}", path.display())
    };
    let text = str::from_utf8(&bytes).map_err(|cause| {
        anyhow!("{}: TOML must be saved as UTF-8", place(cause.valid_up_to()..0))
    })?;
    let table = DeTable::parse(text).map_err(|cause| {
        anyhow!("{}: {}", place(cause.span().unwrap_or_default()), cause.message())
    })?;
    let (table, base) = (table.get_ref(), path.parent().unwrap_or(Path::new("")));
    let mut entries: Vec<_> = table.iter().collect();
    // A newer version explains any key that is not known.
    entries.sort_by_key(|(key, _)| (key.get_ref() != "version", key.span().start));
    for (key, value) in entries {
        add::<A>(key.get_ref(), value.get_ref(), base, config)
            .with_context(|| place(key.span()))?;
    }
    Ok(())
}

fn add<A: clap::Args>(
    key: &str,
    value: &DeValue<'_>,
    base: &Path,
    config: &mut Config,
) -> Result<()> {
    match key {
        "version" => {
            let version = word(value)?;
            let is_known = version.parse().is_ok_and(|version| (1..=VERSION).contains(&version));
            ensure!(
                is_known,
                "version {version} needs another flash-launcher: this one reads {VERSION}"
            );
        }
        "program_version" => {}
        "sha256" => {
            for (file, checksum) in value.as_table().context("sha256 must be a table")? {
                let file = absolute(&base.join(&**file.get_ref()));
                config.checksums.insert(file, word(checksum.get_ref())?.to_lowercase());
            }
        }
        _ => add_flag::<A>(key, value, base, config)?,
    }
    Ok(())
}

fn add_flag<A: clap::Args>(
    key: &str,
    value: &DeValue<'_>,
    base: &Path,
    config: &mut Config,
) -> Result<()> {
    let arg = given::find(&config.command, key).filter(|_| !["config", "unset"].contains(&key));
    let arg =
        arg.with_context(|| format!("{key:?} is not a flag of this command: see its --help"))?;
    let words = match (arg.get_action().takes_values(), value) {
        (false, DeValue::Boolean(false)) => return Ok(()),
        (false, DeValue::Boolean(true)) => Vec::new(),
        (false, _) => bail!("{key} is a switch: set it to true or false"),
        (true, DeValue::Array(items)) if items.is_empty() => bail!("{key} needs a value"),
        (true, DeValue::Array(items)) => {
            items.iter().map(|item| word(item.get_ref())).collect::<Result<_>>()?
        }
        (true, _) => vec![word(value)?],
    };
    let resolve =
        |word: String| if takes_paths(arg) { base.join(word).into() } else { word.into() };
    let (id, values): (_, Vec<OsString>) =
        (arg.get_id().as_str(), words.into_iter().map(resolve).collect());
    ensure!(!config.from_file.has(id), "{key} is set twice");
    let may_sweep = given::find(&config.command, "sweep").is_some();
    let awaits_sweep = may_sweep && values.iter().any(|value| has_placeholder(value));
    if !awaits_sweep {
        let mut alone = Given::default();
        alone.set(id, &values);
        alone.parse::<A>()?;
    }
    config.from_file.set(id, values);
    Ok(())
}

/// A value as it would be typed. A number keeps its digits, so an amount stays exact.
fn word(value: &DeValue<'_>) -> Result<String> {
    Ok(match value {
        DeValue::String(text) => text.to_string(),
        DeValue::Float(number) => number.as_str().into(),
        DeValue::Integer(number) => {
            i128::from_str_radix(number.as_str(), number.radix())?.to_string()
        }
        other => bail!("expected text or a number, and found a {}", other.type_str()),
    })
}
