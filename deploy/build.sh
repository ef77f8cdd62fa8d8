#!/bin/sh
# Usage: build.sh OUTPUT PACKAGE...
# Runs go build, with the linker's flags in LDFLAGS, and shows on standard error how far it is.
set -u

output=$1
shift
newline='
'
downloaded=0 compiled=0 total=0 next_line=0 shown='' linking=''

# show TEXT replaces the line on a terminal. Elsewhere it adds one.
show() {
	if [ -t 2 ]; then
		printf "\\r%-${#shown}s" "$1" >&2
		shown=$1
	else
		printf '%s\n' "$1" >&2
	fi
}

clear_line() {
	[ -z "$shown" ] || printf "\\r%${#shown}s\\r" '' >&2
	shown=''
}

count_module() {
	downloaded=$((downloaded + 1))
	if [ -t 2 ]; then
		show "Downloading modules: $downloaded"
	elif [ "$downloaded" = 1 ]; then
		show "Downloading modules"
	fi
}

# list_stale runs beside the build, and only once that has something to compile, so a warm build does not pay for it.
# A main package counts as stale for not being installed, so those are left out.
list_stale() {
	stale=$(go list -e -deps -f '{{if and .Stale (ne .Name "main")}}{{.ImportPath}}{{end}}' "$@" 2>/dev/null </dev/null)
	for _ in $stale; do total=$((total + 1)); done
	stale=$newline$stale$newline
}

count_package() {
	compiled=$((compiled + 1))
	case $stale in
	*"$newline$1$newline"*) ;;
	*) total=$((total + 1)) ;; # A main package, or one that was done before the list was made.
	esac
	if [ "$compiled" -ge "$total" ]; then
		[ -n "$linking" ] || show "Linking"
		linking=yes
	elif [ -t 2 ] || [ "$compiled" -ge "$next_line" ]; then
		show "Compiling packages: $compiled of $total"
		next_line=$((compiled + total / 10 + 25))
	fi
}

# A pipeline has the status of its last command, so that of go comes as the last line.
{
	go build -v -ldflags "${LDFLAGS:-}" -o "$output" "$@" 2>&1
	echo "build.sh: $?"
} | {
	while IFS= read -r line; do
		case $line in
		'build.sh: '*)
			clear_line
			exit "${line#* }"
			;;
		'go: downloading '*) count_module ;;
		'' | *[!A-Za-z0-9._~/+-]*)
			clear_line
			printf '%s\n' "$line" >&2
			;;
		*)
			[ "$compiled" -gt 0 ] || list_stale "$@"
			count_package "$line"
			;;
		esac
	done
	exit 1
}
