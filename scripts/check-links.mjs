// Checks, without the network, the links of every tracked Markdown file, and every page of the
// manual that a tracked file names by its path.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';

const git = (...args) => execFileSync('git', args, { encoding: 'utf8' }).trim().split('\n');

const plugins = ['--use', 'remark-gfm', '--use', 'remark-validate-links=repository:false'];
const remark = ['node_modules/remark-cli/cli.js', '--frail', '--quiet', '--no-stdout', ...plugins];
const { status } = spawnSync(process.execPath, [...remark, ...git('ls-files', '*.md')], {
  stdio: 'inherit',
});

const mentions = git('grep', '-InoE', 'docs/[A-Za-z0-9_/-]+\\.md', '--', ':!test/fixtures');
const broken = mentions.filter((mention) => !existsSync(mention.split(':').at(-1)));
for (const mention of broken) console.error(`${mention} does not exist`);

process.exitCode = status === 0 && broken.length === 0 ? 0 : 1;
