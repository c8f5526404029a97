//! `shapestream serve`.

use std::io::{self, Write};
use std::num::{NonZeroU32, NonZeroUsize};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, ensure};

use super::input::InputArgs;
use super::search::SearchArgs;
use crate::http::{self, HttpArgs};
use crate::serve::{self, Config, ConfigFile, Format, Output, Source, parse_size, parse_size_or_zero};
use crate::stream::duration::parse_duration;
use crate::stream::given::parse_nonzero_duration;

pub(super) const DEFAULT_ADDRESS: &str = "127.0.0.1:7474";

const EXAMPLES: &str = "\
Examples:
  shapestream simulate --rate 200 | shapestream serve --shape double-bottom -k 1 --key symbol
  shapestream serve -p 5,3,1,2,4 -k 1 --state state/
  shapestream serve --edit-rules --state state/ --follow plant.csv --key sensor
  shapestream serve --config daemon.toml
  shapestream serve --config daemon.toml --check
  shapestream serve --config daemon.toml --test-alert

  curl --data-binary @prices.csv http://127.0.0.1:7474/samples
  curl -N 'http://127.0.0.1:7474/matches?after=0'

The rules file may also hold [server], [input], [[source]] and [[output]] tables; MQTT and WebSocket
feeds are set there. Flags win over the file. SIGHUP reloads the rules, and SIGTERM drains and commits.";

#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES, mut_arg("rules_file", |rules| rules.visible_alias("config")))]
pub(super) struct Args {
    /// The address to serve HTTP on; port 0 picks a free one [default: 127.0.0.1:7474]
    #[arg(long, value_name = "HOST:PORT")]
    listen: Option<String>,

    /// Commit windows, matches and positions to this directory, and resume from it
    #[arg(long, value_name = "DIR")]
    state: Option<PathBuf>,

    /// Read this file and what is added to it, across rotations
    #[arg(long, value_name = "FILE")]
    follow: Vec<PathBuf>,

    /// Take lines over TCP on this address
    #[arg(long, value_name = "HOST:PORT")]
    tcp: Option<String>,

    /// POST each match to this URL, with retries
    #[arg(long, value_name = "URL", env = "SHAPESTREAM_WEBHOOK", hide_env_values = true)]
    webhook: Option<String>,

    /// Who is behind that URL [default: json]
    #[arg(long, value_enum, value_name = "FORMAT", requires = "webhook")]
    webhook_format: Option<Format>,

    /// Call a source or a key silent after this long [default: 1m, or 4 times its longest recent pause]
    #[arg(long, value_name = "DURATION", value_parser = parse_nonzero_duration)]
    silent_after: Option<Duration>,

    /// Let the live page and PUT /rules/NAME add, change and delete rules; there need be none at the start
    #[arg(long)]
    edit_rules: bool,

    /// The memory for recent samples, which the live page charts and previews search; 0 keeps none [default: 64MiB]
    #[arg(long, value_name = "SIZE", value_parser = parse_size_or_zero)]
    history: Option<usize>,

    /// Check the flags and the whole file, and do not start
    #[arg(long)]
    check: bool,

    /// Send one made-up alert through the output of this name, or through each, and do not start
    #[arg(long, value_name = "OUTPUT", num_args = 0..=1, conflicts_with = "check")]
    test_alert: Option<Option<String>>,

    /// How many matches to keep for replay [default: 100000]
    #[arg(long, value_name = "N")]
    keep_matches: Option<NonZeroUsize>,

    /// The largest request body or message [default: 16MiB]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    max_body: Option<NonZeroU32>,

    /// Close time bars by the system's clock, less this allowance for delay
    #[arg(long, value_name = "DURATION", value_parser = parse_duration)]
    wall_clock: Option<Duration>,

    #[command(flatten)]
    search: SearchArgs,

    #[command(flatten)]
    input: InputArgs,

    #[command(flatten)]
    http: HttpArgs,
}

pub(super) fn run(args: Args) -> anyhow::Result<ExitCode> {
    let (address, config) = args.settings()?;
    if args.check {
        http::check_address(&address, &config.http).map_err(anyhow::Error::msg)?;
        let (rules, sources, outputs) =
            (config.matcher.current_rules().len(), config.sources.len(), config.outputs.len());
        writeln!(io::stdout(), "ok (rules: {rules}, sources: {sources}, outputs: {outputs})")?;
        return Ok(ExitCode::SUCCESS);
    }
    let runtime = tokio::runtime::Runtime::new().context("cannot start threads")?;
    if let Some(name) = &args.test_alert {
        return runtime.block_on(send_test_alerts(&config, name.as_deref()));
    }
    runtime.block_on(async {
        let shutdown = http::termination()?;
        let config = system::prepare(config, Arc::new(args))?;
        let listener = http::bind(&address, &config.http).await.map_err(anyhow::Error::msg)?;
        serve::run(listener.into_std()?, config, shutdown).await?;
        anyhow::Ok(())
    })?;
    // All is committed, and a name lookup or a read of a dead mount may never return.
    runtime.shutdown_background();
    Ok(ExitCode::SUCCESS)
}

async fn send_test_alerts(config: &Config, name: Option<&str>) -> anyhow::Result<ExitCode> {
    let names: Vec<String> = config.outputs.iter().map(Output::name).collect();
    ensure!(!names.is_empty(), "there is no output; add an [[output]] table, or --webhook");
    ensure!(
        name.is_none_or(|name| names.iter().any(|own| own == name)),
        "no output has that name; they are {names:?}"
    );
    let mut failed = 0;
    for output in config.outputs.iter().filter(|output| name.is_none_or(|name| output.name() == name)) {
        match serve::send_test_alert(output, config).await {
            Ok(()) => writeln!(io::stdout(), "output {}: the test alert was delivered", output.name())?,
            Err(reason) => {
                note!("output {}: the test alert was not delivered: {reason}", output.name());
                failed += 1;
            }
        }
    }
    Ok(if failed == 0 { ExitCode::SUCCESS } else { ExitCode::from(2) })
}

impl Args {
    /// The address to listen on, and the rest, checked.
    fn settings(&self) -> anyhow::Result<(String, Config)> {
        let path = self.search.rules.rules_file();
        let place = || path.map(|path| path.display().to_string()).unwrap_or_default();
        let file = path.map(read_tables).transpose().with_context(place).map(Option::unwrap_or_default);
        // The files of examples are read as the feed is.
        let configured = file.as_ref().map(|file| file.decoding.clone()).unwrap_or_default();
        let input = InputArgs { configured, ..self.input.clone() };
        let has_none = file.as_ref().is_ok_and(|file| {
            (self.edit_rules || file.server.edit_rules)
                && !file.has_rules()
                && !self.search.rules.has_one_in_flags()
        });
        let matcher = if has_none {
            self.search.builder_with(Vec::new(), &input)
        } else {
            self.search.builder(&input)?
        };
        let mut file = file?;
        let address =
            self.listen.clone().or(file.server.listen.take()).unwrap_or_else(|| DEFAULT_ADDRESS.into());
        let mut config = file.into_config(matcher).with_context(place)?;

        config.input = config.input.overridden_by(&self.input.given);
        config.matcher.settings = config.matcher.settings.overridden_by(&self.search.stream.cleaning);
        config.matcher.settings.value_type = config.input.value_type;
        config.http = self.http.settings(config.http)?;
        config.state = self.state.clone().or(config.state);
        config.keep_matches = self.keep_matches.unwrap_or(config.keep_matches);
        config.max_body = self.max_body.unwrap_or(config.max_body);
        config.wall_clock = self.wall_clock.or(config.wall_clock);
        config.edits_rules |= self.edit_rules;
        config.history_bytes = self.history.unwrap_or(config.history_bytes);
        config.silent_after = self.silent_after.or(config.silent_after);
        if !self.check && system::is_input_piped() && !config.sources.iter().any(Source::is_stdin) {
            config.sources.push(Source::stdin());
        }
        config.sources.extend(self.follow.iter().cloned().map(Source::file));
        config.sources.extend(self.tcp.clone().map(Source::tcp));
        config.outputs.extend(self.webhook.clone().map(|url| Output::webhook(url, self.webhook_format)));
        config.check()?;
        Ok((address, config))
    }

    /// The file's tables that only a restart applies.
    #[cfg(unix)]
    fn fixed_tables(&self) -> Option<toml::Table> {
        let mut tables: toml::Table =
            std::fs::read_to_string(self.search.rules.rules_file()?).ok()?.parse().ok()?;
        tables.remove("rule");
        Some(tables)
    }
}

fn read_tables(path: &Path) -> anyhow::Result<ConfigFile> {
    ensure!(path.is_file(), "the daemon reads its rules more than once; give a regular file, not a pipe");
    Ok(ConfigFile::parse(&encoding_rs::UTF_8.decode(&std::fs::read(path)?).0)?)
}

#[cfg(unix)]
mod system {
    use std::io;
    use std::sync::Arc;

    use rustix::fs::{FileType, fstat};
    use rustix::process::{Resource, Rlimit, Signal, getrlimit, setrlimit};
    use tokio::signal::unix::{SignalKind, signal};

    use super::{Args, Config};

    /// A terminal and `/dev/null` are both character devices.
    pub fn is_input_piped() -> bool {
        fstat(io::stdin())
            .is_ok_and(|stat| FileType::from_raw_mode(stat.st_mode) != FileType::CharacterDevice)
    }

    /// Reloads the rules on SIGHUP, and keeps the system's limits from ending the process.
    pub fn prepare(config: Config, args: Arc<Args>) -> io::Result<Config> {
        // Once handled, a write past the limit on file size fails as on a full disk.
        drop(signal(SignalKind::from_raw(Signal::XFSZ.as_raw()))?);
        // The usual 1,024 descriptors are fewer than the connections allowed. If this fails, the
        // accept loop says so when they run out.
        let most = getrlimit(Resource::Nofile).maximum;
        let _ = setrlimit(Resource::Nofile, Rlimit { current: most, maximum: most });

        let mut hangups = signal(SignalKind::hangup())?;
        let (sender, reloads) = tokio::sync::mpsc::channel(1);
        let at_the_start = args.fixed_tables();
        tokio::spawn(async move {
            while hangups.recv().await.is_some() {
                // The whole file is checked, or the next restart would be the one to fail.
                let (settings, tables) =
                    tokio::task::block_in_place(|| (args.settings(), args.fixed_tables()));
                let rules = settings.map(|(_, config)| config.matcher.current_rules().to_vec());
                if rules.is_ok() && tables != at_the_start {
                    tracing::warn!("more than the rules has changed in the file; the rest takes a restart");
                }
                if sender.send(rules.map_err(|error| format!("{error:#}"))).await.is_err() {
                    return;
                }
            }
        });
        Ok(Config { reloads: Some(reloads), ..config })
    }
}

#[cfg(not(unix))]
mod system {
    use std::io::{self, IsTerminal};

    use super::{Arc, Args, Config};

    pub fn is_input_piped() -> bool {
        !io::stdin().is_terminal()
    }

    pub fn prepare(config: Config, _: Arc<Args>) -> io::Result<Config> {
        Ok(config)
    }
}
