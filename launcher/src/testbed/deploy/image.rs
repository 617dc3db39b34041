//! The build context of an image that has this program and nothing else, so that nothing is pulled.

use std::{
    env,
    fs::{self, Permissions},
    io,
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
    process::Command,
};

use super::{Error, UNPRIVILEGED_ID, create};

pub(super) const FOLDER: &str = "image";
/// Where the program is in the image, whatever its own name.
pub(super) const PROGRAM: &str = "/bin/flash-launcher";
/// Before version 2.34, glibc loads these when it first looks up a name.
const RESOLVERS: [&str; 3] = ["libnss_dns.so.2", "libnss_files.so.2", "libresolv.so.2"];

pub(super) fn write(context: &Path) -> Result<(), Error> {
    if !cfg!(target_os = "linux") {
        return Err(Error::Invalid(
            "the image holds this program, so run `deploy` on Linux".into(),
        ));
    }
    let program = env::current_exe().map_err(|cause| Error::System("find this program", cause))?;
    // `ldd` fails for a static program, which needs no library.
    let listing = Command::new("ldd").arg(&program).output();
    let listing = listing.map_err(|cause| Error::System("run `ldd` to list libraries", cause))?;
    let mut files = libraries(&String::from_utf8_lossy(&listing.stdout));
    let libc = files.iter().find(|(_, to)| to.ends_with("libc.so.6"));
    if let Some((libc, _)) = libc.cloned() {
        let resolvers = RESOLVERS.map(|name| (libc.with_file_name(name), in_lib(name)));
        files.extend(resolvers.into_iter().filter(|(from, _)| from.exists()));
    }
    files.push((program, PROGRAM.into()));
    for (from, to) in files {
        add(&context.join("root"), &from, &to).map_err(|cause| Error::file(&from, cause))?;
    }
    let dockerfile = format!(
        "FROM scratch\nCOPY root /\nENV LD_LIBRARY_PATH=/lib\n\
         USER {UNPRIVILEGED_ID}:{UNPRIVILEGED_ID}\nENTRYPOINT [\"{PROGRAM}\"]\n"
    );
    create(&context.join("Dockerfile"), 0o644, &dockerfile)
}

/// Each file that `ldd` lists, with its place in the image. The loader keeps its path.
fn libraries(listing: &str) -> Vec<(PathBuf, PathBuf)> {
    let file = |line: &str| {
        let (entry, _address) = line.trim().rsplit_once(" (")?;
        let (name, path) = entry.split_once(" => ").unwrap_or((entry, entry));
        path.starts_with('/').then(|| (path.into(), in_lib(name)))
    };
    listing.lines().filter_map(file).collect()
}

fn in_lib(name: &str) -> PathBuf {
    Path::new("/lib").join(name)
}

/// The image keeps these permissions, and its user owns none of its files.
fn add(root: &Path, from: &Path, to: &Path) -> io::Result<()> {
    let to = root.join(to.strip_prefix("/").unwrap_or(to));
    fs::create_dir_all(to.parent().unwrap_or(root))?;
    fs::copy(from, &to)?;
    let mut paths = to.ancestors().take_while(|path| path.starts_with(root));
    paths.try_for_each(|path| fs::set_permissions(path, Permissions::from_mode(0o755)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_listings_of_glibc_and_musl_are_read() {
        let listing = "\tlinux-vdso.so.1 (0x1)\n\tlibz.so.1 => /opt/a (b)/libz.so.1.3 (0x2)\n\
                       \t/lib64/ld.so.2 (0x3)\n\t/lib/ld-musl.so.1 => /usr/lib/ld-musl.so.1 (0x4)\n\
                       \tstatically linked\n";
        let expected = [
            ("/opt/a (b)/libz.so.1.3", "/lib/libz.so.1"),
            ("/lib64/ld.so.2", "/lib64/ld.so.2"),
            ("/usr/lib/ld-musl.so.1", "/lib/ld-musl.so.1"),
        ];
        assert_eq!(libraries(listing), expected.map(|(from, to)| (from.into(), to.into())));
    }
}
