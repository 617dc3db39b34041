//! The one parser of `name:key=value:key=value`, by which a user chooses a scheme or an agent.

use std::{fmt, str::FromStr};

use crate::SettingsError;

/// A name with its parameters, written `name:key=value:key=value`. A key may repeat.
///
/// It notes each key that is asked for, so that [`Spec::check_all_read`] can refuse any other and
/// list those that are known.
///
/// ```
/// use flash_routing::Spec;
///
/// let mut spec = Spec::parse("fees:times=2:on=alice:on=bob")?;
/// assert_eq!(spec.name(), "fees");
/// assert_eq!(spec.get("times", 1.0)?, 2.0);
/// assert!(spec.check_all_read().is_err());
/// assert_eq!(spec.get_all::<String>("on")?, ["alice", "bob"]);
/// spec.check_all_read()?;
/// # Ok::<(), flash_routing::SettingsError>(())
/// ```
#[derive(Debug, Clone)]
pub struct Spec<'a> {
    name: &'a str,
    given: Vec<(&'a str, &'a str)>,
    /// The keys that have been asked for.
    read: Vec<String>,
}

impl<'a> Spec<'a> {
    /// Splits `text` into its name and parameters. Values are checked only when they are read.
    pub fn parse(text: &'a str) -> Result<Self, SettingsError> {
        let mut given = Vec::new();
        for parameter in text.split(':').skip(1) {
            let Some(pair) = parameter.split_once('=') else {
                return Err(SettingsError::parameter(parameter, "write key=value"));
            };
            given.push(pair);
        }
        Ok(Self { name: Self::name_in(text), given, read: Vec::new() })
    }

    /// The name that `text` starts with, whether or not its parameters are well formed.
    pub fn name_in(text: &str) -> &str {
        text.split_once(':').map_or(text, |(name, _)| name)
    }

    /// What comes before the parameters.
    pub fn name(&self) -> &'a str {
        self.name
    }

    /// The last value given for `key`, or else `default`.
    pub fn get<T: FromStr<Err: fmt::Display>>(
        &mut self,
        key: &str,
        default: T,
    ) -> Result<T, SettingsError> {
        Ok(self.get_all(key)?.pop().unwrap_or(default))
    }

    /// Every value given for `key`, in order.
    pub fn get_all<T: FromStr<Err: fmt::Display>>(
        &mut self,
        key: &str,
    ) -> Result<Vec<T>, SettingsError> {
        if !self.has_read(key) {
            self.read.push(key.into());
        }
        let mut values = Vec::new();
        for &(_, text) in self.given.iter().filter(|&&(given, _)| given == key) {
            match text.parse() {
                Ok(value) => values.push(value),
                Err(cause) => return Err(SettingsError::parameter(format!("{key}={text}"), cause)),
            }
        }
        Ok(values)
    }

    /// Whether `key` is `on` or `off`, or else `default`.
    pub fn switch(&mut self, key: &str, default: bool) -> Result<bool, SettingsError> {
        let words = self.get_all::<String>(key)?;
        match words.last().map(String::as_str) {
            None => Ok(default),
            Some("on") => Ok(true),
            Some("off") => Ok(false),
            Some(word) => Err(SettingsError::parameter(format!("{key}={word}"), "write on or off")),
        }
    }

    /// Refuses the first parameter that nothing has asked for.
    pub fn check_all_read(&self) -> Result<(), SettingsError> {
        match self.unread().next() {
            None => Ok(()),
            Some((key, _)) => Err(SettingsError::UnknownParameter {
                scheme: self.name.into(),
                key: key.into(),
                known: self.read.clone(),
            }),
        }
    }

    /// The text without the parameters that have been asked for.
    pub fn unread_text(&self) -> String {
        let mut words = vec![self.name.to_owned()];
        words.extend(self.unread().map(|(key, value)| format!("{key}={value}")));
        words.join(":")
    }

    fn unread(&self) -> impl Iterator<Item = (&'a str, &'a str)> {
        self.given.iter().copied().filter(|(key, _)| !self.has_read(key))
    }

    fn has_read(&self, key: &str) -> bool {
        self.read.iter().any(|read| read == key)
    }
}
