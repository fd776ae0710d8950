{{/*
Takes (list $ OVERRIDES), and returns `defaults` with them applied. `helm upgrade --reuse-values`
leaves out the values that an older chart lacked, so templates must allow for their absence.
*/}}
{{- define "keyloom.options" -}}
{{- mergeOverwrite (deepCopy (first .).Values.defaults) (deepCopy (last . | default dict)) | toYaml -}}
{{- end }}

{{/* The same for a pod that has the owner's secrets. It also gets `owner`, and the lists at the top of the values. */}}
{{- define "keyloom.commandOptions" -}}
{{- $values := (first .).Values -}}
{{- $owner := $values.owner | default dict -}}
{{- $own := mergeOverwrite (pick $owner "podAnnotations" | deepCopy) (deepCopy (last . | default dict)) -}}
{{- $options := include "keyloom.options" (list (first .) $own) | fromYaml -}}
{{- $options = include "keyloom.addLists" (list $owner $options) | fromYaml -}}
{{- include "keyloom.addLists" (list $values $options) -}}
{{- end }}

{{/* Takes (list $ SERVICE). Without a role of its own, a service has the owner's secrets. */}}
{{- define "keyloom.serviceOptions" -}}
{{- $root := first . -}}
{{- $own := get $root.Values.services (last .) -}}
{{- if include "keyloom.isSeparated" $root -}}
{{- $shared := pick $root.Values "extraVolumes" "extraVolumeMounts" "sidecars" "initContainers" -}}
{{- $variables := list -}}
{{- range $root.Values.extraEnv -}}
{{- if not (regexMatch (include "keyloom.withheldVariables" (last $)) .name) }}{{ $variables = append $variables . }}{{ end -}}
{{- end -}}
{{- include "keyloom.addLists" (list (set $shared "extraEnv" $variables) (include "keyloom.options" (list $root $own) | fromYaml)) -}}
{{- else -}}
{{- include "keyloom.commandOptions" (list $root $own) -}}
{{- end -}}
{{- end }}

{{/* Takes (list SHARED OPTIONS), and adds the shared lists' entries, except those that the options replace. */}}
{{- define "keyloom.addLists" -}}
{{- $options := last . -}}
{{- range $list := list "extraEnv" "extraVolumes" "extraVolumeMounts" "sidecars" "initContainers" -}}
{{- $identity := ternary "mountPath" "name" (eq $list "extraVolumeMounts") -}}
{{- $own := get $options $list | default list -}}
{{- $replaced := list -}}
{{- range $own }}{{ $replaced = append $replaced (get . $identity) }}{{ end -}}
{{- $shared := list -}}
{{- range get (first $) $list | default list -}}
{{- if not (has (get . $identity) $replaced) }}{{ $shared = append $shared . }}{{ end -}}
{{- end -}}
{{- $_ := set $options $list (concat $shared $own | default list) -}}
{{- end -}}
{{- toYaml $options -}}
{{- end }}
