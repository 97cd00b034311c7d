# shellcheck shell=bash
# The official entrypoint sources this as its EXTENSION_SCRIPT, once it has written neo4j.conf.

# Neo4j has one plugins folder, and a mounted one would hide our jar. So it gets a folder of links.
coterie_link_plugins() {
    local conf="$NEO4J_HOME/conf/neo4j.conf" links="$NEO4J_HOME/linked-plugins" theirs file
    theirs=$(sed -n 's/^server\.directories\.plugins=//p' "$conf" | tr -d '\r' | tail -n 1)
    if [[ -z $theirs || $theirs == "$links" ]]; then theirs=plugins; fi
    if [[ $theirs != /* ]]; then theirs="$NEO4J_HOME/$theirs"; fi
    rm -rf "$links"
    mkdir -m 755 "$links"
    for file in "$theirs"/* "$(dirname "${BASH_SOURCE[0]}")/coterie-bridge.jar"; do
        if [[ -e $file ]]; then ln -sfn "$file" "$links/${file##*/}"; fi
    done
    sed -i '/^server\.directories\.plugins=/d' "$conf"
    printf '\nserver.directories.plugins=%s\n' "$links" >> "$conf"
}

# The command is the entrypoint's: `dump-config`, for one, should not show the folder of links.
if [[ $1 == neo4j ]]; then
    coterie_link_plugins
    # NEO4J_AUTH cannot carry a password that has a slash, or starts with a dash.
    if [[ -n ${COTERIE_PASSWORD:-} ]]; then
        ${neo4j_admin_cmd:-neo4j-admin} dbms set-initial-password \
            ${EXTENDED_CONF+--expand-commands} -- "$COTERIE_PASSWORD"
    fi
fi
