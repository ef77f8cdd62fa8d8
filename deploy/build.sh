#!/bin/sh
# Usage: build.sh OUTPUT PACKAGE...
# Runs go build, with the linker's flags in LDFLAGS, and shows on standard error how far it is.
set -u

output=$1
shift
newline='
'
downloaded=0 compiled=0 total=0 programs_left=0 next_line=0 shown='' linking='' programs=''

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

# list_packages runs beside the build, and only once that has something to compile, so a warm build does not pay for it.
# A program always counts as stale, for not being installed, so programs are listed apart.
list_packages() {
	programs=$newline$(go list -e "$@" 2>/dev/null </dev/null)$newline
	stale=$newline$(go list -e -deps -f '{{if and .Stale (ne .Name "main")}}{{.ImportPath}}{{end}}' "$@" 2>/dev/null </dev/null)$newline
	for _ in $programs; do programs_left=$((programs_left + 1)); done
	for _ in $stale; do total=$((total + 1)); done
}

# lists LIST PACKAGE
lists() {
	case $1 in *"$newline$2$newline"*) return 0 ;; esac
	return 1
}

# Go does not say when it links. That follows the last program, or any once no package is left.
count_program() {
	programs_left=$((programs_left - 1))
	[ "$programs_left" = 0 ] || [ "$compiled" -ge "$total" ] || return
	[ -n "$linking" ] || show "Linking"
	linking=yes
}

count_package() {
	if lists "$programs" "$1"; then
		count_program
		return
	fi
	compiled=$((compiled + 1))
	lists "$stale" "$1" || total=$((total + 1)) # It was done before the list was made.
	if [ -t 2 ] || [ "$compiled" -ge "$next_line" ]; then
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
			[ -n "$programs" ] || list_packages "$@"
			count_package "$line"
			;;
		esac
	done
	exit 1
}
